//! Draws the table of a case, with a column for each distinct answer. Where the columns would be
//! too narrow, the answers are listed under each field instead.

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use serde_json::Value;

use super::{differences::MarkedText, line::TableLine, table::ReviewTable};
use crate::{
    text::{count, json},
    tui::{
        theme::Theme,
        widgets::{
            value,
            wrap::{self, Lines},
        },
    },
};

/// With less room than this for each answer, they are listed.
const NARROWEST_COLUMN: usize = 14;
/// The same for answers with rows, which are indented and have their fields' names before them.
const NARROWEST_COLUMN_OF_ROWS: usize = 26;
const WIDEST_COLUMN: usize = 48;
/// The columns before a field's name, for the focus and the sign, and those after it.
const BEFORE_LABEL: usize = 3;
const AFTER_LABEL: usize = 2;

/// The table's lines, with those that must be in view.
pub struct TableLines {
    pub lines: Lines,
    pub first_in_focus: usize,
    pub last_in_focus: usize,
    /// Of those, counting from 0, the first that has a marked word.
    pub first_difference: Option<usize>,
    /// Where the answers are listed: those at which each begins, counted in the same way.
    pub answer_starts: Vec<usize>,
}

/// How a width is shared out.
struct Widths {
    labels: usize,
    cell: usize,
    is_side_by_side: bool,
}

impl ReviewTable {
    /// The keys and names above the columns. With `names_field`, also the field in focus, for when
    /// its own label is out of view. Listed answers have their headings among the lines instead.
    pub fn headings(&self, width: usize, names_field: bool, theme: &Theme) -> Lines {
        let widths = self.widths(width);
        if !widths.is_side_by_side {
            return Lines::new();
        }

        let margin = [Span::raw(" ".repeat(widths.labels))];
        let label = match self.lines.get(self.focus).filter(|_| names_field) {
            Some(line) => line_label(line, true, widths.labels, theme).to_vec(),
            None => margin.to_vec(),
        };

        let headings: Vec<Lines> = (0..self.columns.len())
            .map(|column| self.heading(column, &widths, theme))
            .collect();
        wrap::hang(beside(&headings, widths.cell), &label, &margin)
    }

    /// For listed answers: names the field in focus and one `column`, where those are out of view.
    pub fn reminder(&self, column: usize, width: usize, theme: &Theme) -> Option<Line<'static>> {
        let widths = self.widths(width);
        let label = line_label(self.lines.get(self.focus)?, true, widths.labels, theme);

        let heading = self.heading(column, &widths, theme);
        wrap::hang(heading, &label, &[]).into_iter().next()
    }

    pub fn lay_out(&self, width: usize, theme: &Theme) -> TableLines {
        let widths = self.widths(width);
        let margin = [Span::raw(" ".repeat(widths.labels))];
        let mut lines = Lines::new();

        let mut first_in_focus = 0;
        let mut last_in_focus = 0;
        let mut answer_starts = Vec::new();
        for (index, line) in self.lines.iter().enumerate() {
            let has_focus = index == self.focus;
            let start = lines.len();
            let label = line_label(line, has_focus, widths.labels, theme);
            let (cells, starts) = self.cells(line, &widths, theme);
            lines.extend(wrap::hang(cells, &label, &margin));

            if has_focus {
                first_in_focus = start;
                answer_starts = starts;
                last_in_focus = lines.len().saturating_sub(1);
            }
        }

        let is_marked = |line: &Line| line.spans.iter().any(|span| span.style == theme.found);
        let mut in_focus = lines.iter().take(last_in_focus + 1).skip(first_in_focus);
        let first_difference = in_focus.position(is_marked);

        TableLines {
            lines,
            first_in_focus,
            last_in_focus,
            first_difference,
            answer_starts,
        }
    }

    fn widths(&self, width: usize) -> Widths {
        let widest_label = self.lines.iter().map(|line| wrap::width(&line.label)).max();
        let labels = BEFORE_LABEL + widest_label.unwrap_or(0).min(width / 4) + AFTER_LABEL;

        let room = width.saturating_sub(labels);
        let share = room / self.columns.len().max(1);
        let narrowest = if self.has_rows() {
            NARROWEST_COLUMN_OF_ROWS
        } else {
            NARROWEST_COLUMN
        };
        let is_side_by_side = share >= narrowest;

        Widths {
            labels,
            cell: if is_side_by_side {
                share.min(WIDEST_COLUMN)
            } else {
                room
            },
            is_side_by_side,
        }
    }

    /// Whether any answer has objects in a list.
    fn has_rows(&self) -> bool {
        let has_object = |value: &Value| json::entries(value).iter().any(Value::is_object);
        let mut values = self
            .lines
            .iter()
            .flat_map(|line| line.values.iter().flatten());
        values.any(has_object)
    }

    fn heading(&self, column: usize, widths: &Widths, theme: &Theme) -> Lines {
        let key = Span::styled(format!("{} ", self.keys.key_of(column)), theme.accent);
        let voters = Span::styled(&self.columns[column].voters, theme.heading);

        wrap::labelled(&[key], &[voters], widths.cell.saturating_sub(2))
    }

    /// What the answers have for `line`, and where each begins if they are listed.
    fn cells(&self, line: &TableLine, widths: &Widths, theme: &Theme) -> (Lines, Vec<usize>) {
        let columns = 0..self.columns.len();
        let mut cells = columns.map(|column| self.cell(line, column, widths, theme));
        if widths.is_side_by_side {
            return (beside(&cells.collect::<Vec<_>>(), widths.cell), Vec::new());
        }

        // A list has no need to repeat what all agree on.
        if !line.differs {
            return (cells.next().unwrap_or_default(), Vec::new());
        }

        let mut lines = Lines::new();
        let mut starts = Vec::new();
        for (column, cell) in cells.enumerate() {
            starts.push(lines.len());
            lines.extend(self.heading(column, widths, theme));
            lines.extend(cell);
        }
        (lines, starts)
    }

    fn cell(&self, line: &TableLine, column: usize, widths: &Widths, theme: &Theme) -> Lines {
        let given = line.values[column].as_ref();
        let is_ruling =
            !line.is_tied && given.map(json::canonical) == line.ruled.as_ref().map(json::canonical);

        let mark = if !line.differs {
            Span::raw("  ")
        } else if is_ruling {
            Span::styled("● ", theme.ok)
        } else {
            Span::styled("○ ", theme.warning)
        };

        let width = widths.cell.saturating_sub(4);
        let body = match (given, line.texts.get(column)) {
            (None, _) => vec![Line::from("–")],
            (Some(list), _) if line.has_rows => {
                let rows = count(json::entries(list).len(), "row");
                wrap::text(&rows, theme.dim, width)
            }
            (_, Some(MarkedText { text, marks })) => {
                wrap::spans(&wrap::mark(&[Span::raw(text)], marks, theme.found), width)
            }
            (Some(given), None) => value::tree(given, width, theme),
        };

        wrap::hang(body, &[mark], &[Span::raw("  ")])
    }
}

fn line_label(
    line: &TableLine,
    has_focus: bool,
    width: usize,
    theme: &Theme,
) -> [Span<'static>; 3] {
    let sign = if line.is_tied {
        "? "
    } else if line.differs {
        "≠ "
    } else {
        "  "
    };
    let style = if has_focus {
        theme.heading
    } else if line.differs {
        Style::new()
    } else {
        theme.dim
    };

    [
        Span::styled(if has_focus { "›" } else { " " }, theme.accent),
        Span::styled(sign, theme.warning),
        Span::styled(wrap::pad(&line.label, width - BEFORE_LABEL), style),
    ]
}

/// Joins the cells line by line, each padded to `width`.
fn beside(cells: &[Lines], width: usize) -> Lines {
    let height = cells.iter().map(Vec::len).max().unwrap_or(0);
    let mut lines = Lines::new();

    for row in 0..height {
        let mut spans = Vec::new();
        for cell in cells {
            let line = cell.get(row).cloned().unwrap_or_default();
            let padding = " ".repeat(width.saturating_sub(line.width()));
            spans.extend(line.spans);
            spans.push(Span::raw(padding));
        }
        lines.push(Line::from(spans));
    }
    lines
}
