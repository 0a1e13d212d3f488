//! The table of a task's items.
//!
//! It holds only the rows around the selected one, and asks for more as that nears either end. So
//! it costs the same in a task of any size.

use std::collections::VecDeque;

use ratatui::{
    Frame,
    layout::Rect,
    style::Style,
    text::{Line, Span},
};

use crate::{
    annotate::{
        Filter, ItemId,
        listing::{Direction, HEADINGS, Row, fit_widths},
    },
    text::{count, safe},
    tui::{
        action::Action,
        jobs::{FoundRows, RowsWanted},
        layer::Input,
        theme::Theme,
        widgets::{
            frame::{self, ScrollRequest},
            wrap,
        },
    },
};

/// With fewer rows than this on one side of the selected one, more are asked for.
const ROWS_IN_RESERVE: usize = 200;
/// Past this many, those that are farthest away are let go.
const MOST_ROWS: usize = 3000;
const COLUMN_GAP: usize = 2;
/// What stands before the selected row, and as much space before any other.
const MARKER: &str = "› ";

/// The rows that match a filter, of which one is selected.
pub struct ItemTable {
    pub filter: Filter,
    /// Tells the replies to this table from those to an earlier one.
    search: u64,
    rows: VecDeque<Row>,
    /// The item beyond which there may be more rows, on each side. `None` at that end of the task.
    before: Option<ItemId>,
    after: Option<ItemId>,
    is_waiting: bool,
    has_had_reply: bool,
    /// Indexes into the rows.
    selected: usize,
    top: usize,
    /// How many rows were in view.
    height: usize,
}

/// Where a table begins.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    End,
    /// This item, or else the next that matches.
    Item(ItemId),
}

/// A table that must make way for another, which begins there.
pub struct Jump(pub Anchor);

impl ItemTable {
    pub fn new(filter: Filter, search: u64, anchor: Anchor) -> Self {
        let (before, after) = match anchor {
            Anchor::Start => (None, Some(ItemId::BEFORE_FIRST)),
            Anchor::End => (Some(ItemId::AFTER_LAST), None),
            Anchor::Item(item) => (Some(item), Some(ItemId(item.0 - 1))),
        };

        Self {
            filter,
            search,
            rows: VecDeque::new(),
            before,
            after,
            is_waiting: false,
            has_had_reply: false,
            selected: 0,
            top: 0,
            height: 0,
        }
    }

    pub fn selected(&self) -> Option<&Row> {
        self.rows.get(self.selected)
    }

    /// What to ask for now, if anything. The reply must then be [taken](Self::take).
    pub fn want_rows(&mut self) -> Option<RowsWanted> {
        let lacks_after = self.rows.len() < self.selected + ROWS_IN_RESERVE;
        let lacks_before = self.selected < ROWS_IN_RESERVE;

        let (from, direction) = match (self.after, self.before) {
            _ if self.is_waiting => return None,
            (Some(from), _) if lacks_after => (from, Direction::Forward),
            (_, Some(from)) if lacks_before => (from, Direction::Backward),
            _ => return None,
        };

        self.is_waiting = true;
        Some(RowsWanted {
            search: self.search,
            filter: self.filter.clone(),
            from,
            direction,
            is_first: !self.has_had_reply,
        })
    }

    pub fn take(&mut self, found: FoundRows) {
        if found.search != self.search {
            return;
        }
        self.is_waiting = false;
        self.has_had_reply = true;

        match found.direction {
            Direction::Forward => {
                self.rows.extend(found.rows);
                self.after = found.next;
                self.let_go_of_first_rows();
            }
            Direction::Backward => {
                self.prepend(found.rows);
                self.before = found.next;
                self.let_go_of_last_rows();
            }
        }
    }

    /// The selected row stays so. Into an empty table, the nearest comes selected.
    fn prepend(&mut self, nearest_first: Vec<Row>) {
        for row in nearest_first {
            let shift = usize::from(!self.rows.is_empty());
            self.selected += shift;
            self.top += shift;
            self.rows.push_front(row);
        }
    }

    fn let_go_of_first_rows(&mut self) {
        let excess = self.rows.len().saturating_sub(MOST_ROWS).min(self.selected);
        if excess == 0 {
            return;
        }

        self.rows.drain(..excess);
        self.selected -= excess;
        self.top = self.top.saturating_sub(excess);
        self.before = self.rows.front().map(|row| row.item);
    }

    fn let_go_of_last_rows(&mut self) {
        let kept = MOST_ROWS.max(self.selected + 1);
        if self.rows.len() > kept {
            self.rows.truncate(kept);
            self.after = self.rows.back().map(|row| row.item);
        }
    }

    /// A row stays in the table even if it matches no longer, so that a change can be taken back.
    pub fn replace(&mut self, row: Row) {
        if let Some(old) = self.rows.iter_mut().find(|old| old.item == row.item) {
            *old = row;
        }
    }

    pub fn handle(&mut self, input: &Input) -> Option<Jump> {
        let request = match input {
            Input::Action(Action::Up) => ScrollRequest::Down(-1),
            Input::Action(Action::Down) => ScrollRequest::Down(1),
            _ => ScrollRequest::of(input, self.height)?,
        };
        let last = self.rows.len().saturating_sub(1);

        self.selected = match request {
            ScrollRequest::Down(rows) => self.selected.saturating_add_signed(rows).min(last),
            ScrollRequest::ToTop if self.before.is_some() => return Some(Jump(Anchor::Start)),
            ScrollRequest::ToBottom if self.after.is_some() => return Some(Jump(Anchor::End)),
            ScrollRequest::ToTop => 0,
            ScrollRequest::ToBottom => last,
        };
        None
    }

    /// `total` is how many items the task has.
    pub fn draw(&mut self, frame: &mut Frame, area: Rect, total: usize, theme: &Theme) {
        let inside = frame::bordered(frame, area, &self.title(total), theme.accent, theme);
        self.height = usize::from(inside.height).saturating_sub(1);

        let lowest_top = (self.selected + 1).saturating_sub(self.height);
        let highest_top = self
            .rows
            .len()
            .saturating_sub(self.height)
            .min(self.selected);
        self.top = self.top.min(highest_top).max(lowest_top);

        let in_view: Vec<&Row> = self.rows.iter().skip(self.top).take(self.height).collect();
        let widths = widths(&in_view, inside.width.into());

        let mut lines = vec![line(
            &HEADINGS.map(str::to_owned),
            widths,
            false,
            theme.heading,
        )];
        for (row, index) in in_view.iter().zip(self.top..) {
            let is_selected = index == self.selected;
            let style = match (is_selected, row.is_removed) {
                (true, _) => theme.selected,
                (false, true) => theme.dim,
                (false, false) => Style::new(),
            };
            lines.push(line(&row.cells, widths, is_selected, style));
        }
        frame::lines(frame, inside, &lines);
    }

    fn title(&self, total: usize) -> String {
        if self.filter.is_empty() {
            return count(total, "item");
        }

        let is_whole = self.before.is_none() && self.after.is_none();
        let found = match self.rows.len() {
            0 if is_whole => "No match".to_owned(),
            0 => "Searching…".to_owned(),
            found if is_whole => count(found, "match"),
            found => format!("At least {}", count(found, "match")),
        };
        format!("{found} · {}", self.filter.text)
    }
}

fn widths(rows: &[&Row], room: usize) -> [usize; 6] {
    let natural = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| wrap::width(&row.cells[column]));
        widths.fold(HEADINGS[column].len(), usize::max)
    });

    let gaps = wrap::width(MARKER) + COLUMN_GAP * (HEADINGS.len() - 1);
    fit_widths(natural, room.saturating_sub(gaps))
}

fn line(cells: &[String; 6], widths: [usize; 6], is_selected: bool, style: Style) -> Line<'static> {
    let padded = |(cell, width): (&String, usize)| wrap::pad(&safe::clean(cell), width);
    let cells: Vec<String> = cells.iter().zip(widths).map(padded).collect();

    let marker = wrap::pad(if is_selected { MARKER } else { "" }, wrap::width(MARKER));
    Span::styled(marker + &cells.join(&" ".repeat(COLUMN_GAP)), style).into()
}
