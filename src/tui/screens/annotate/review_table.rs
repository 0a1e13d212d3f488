//! The table of a case: a row for each field, and a column for each distinct answer. Where the
//! columns would be too narrow, the answers are listed under each field instead.

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use serde_json::Value;

use super::column_keys::ColumnKeys;
use crate::{
    schema::Path,
    text::json,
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

/// One distinct answer.
pub struct Column {
    /// The names of those who gave it.
    pub voters: String,
    pub answer: Value,
}

/// One row of the table.
pub struct Field {
    pub path: Path,
    pub differs: bool,
    /// Whether the vote left it open, and the reviewer has not picked yet.
    pub is_tied: bool,
    /// The column that the reviewer took it from.
    pub picked: Option<usize>,
}

impl Field {
    fn label(&self) -> String {
        if self.path.0.is_empty() {
            "answer".to_owned()
        } else {
            self.path.to_string()
        }
    }
}

/// The answers, and the ruling that the reviewer's picks have made of them so far.
pub struct ReviewTable {
    columns: Vec<Column>,
    fields: Vec<Field>,
    pub keys: ColumnKeys,
    /// An index into the fields.
    pub focus: usize,
    pub ruling: Value,
}

/// The table's lines, with those that must be in view.
pub struct TableLines {
    pub lines: Lines,
    pub first_in_focus: usize,
    pub last_in_focus: usize,
}

/// How a width is shared out.
struct Widths {
    labels: usize,
    cell: usize,
    is_side_by_side: bool,
}

impl ReviewTable {
    pub fn new(columns: Vec<Column>, fields: Vec<Field>, keys: ColumnKeys, ruling: Value) -> Self {
        let first_tied = fields.iter().position(|field| field.is_tied);
        let first_differing = fields.iter().position(|field| field.differs);

        Self {
            focus: first_tied.or(first_differing).unwrap_or(0),
            columns,
            fields,
            keys,
            ruling,
        }
    }

    pub fn move_focus(&mut self, by: isize) {
        let last = self.fields.len().saturating_sub(1);
        self.focus = self.focus.saturating_add_signed(by).min(last);
    }

    pub fn has_tie(&self) -> bool {
        self.fields.iter().any(|field| field.is_tied)
    }

    /// Goes to the first field that is tied, if there is one.
    pub fn focus_on_tie(&mut self) {
        if let Some(index) = self.fields.iter().position(|field| field.is_tied) {
            self.focus = index;
        }
    }

    /// Takes the field in focus from the answer in `column`.
    pub fn pick(&mut self, column: usize) {
        let Some(Column { answer, .. }) = self.columns.get(column) else {
            return;
        };
        let Some(field) = self.fields.get_mut(self.focus) else {
            return;
        };

        if let Some(value) = field.path.get(answer) {
            *field.path.reach(&mut self.ruling) = value.clone();
        } else {
            field.path.remove(&mut self.ruling);
        }
        field.is_tied = false;
        field.picked = Some(column);
    }

    pub fn describe_picks(&self) -> Vec<String> {
        let describe = |field: &Field| {
            let column = self.columns.get(field.picked?)?;
            Some(format!("{} as {} had it", field.label(), column.voters))
        };
        self.fields.iter().filter_map(describe).collect()
    }

    pub fn lay_out(&self, width: usize, theme: &Theme) -> TableLines {
        let widths = self.widths(width);
        let margin = [Span::raw(" ".repeat(widths.labels))];
        let mut lines = Lines::new();

        if widths.is_side_by_side {
            let headings: Vec<Lines> = (0..self.columns.len())
                .map(|column| self.heading(column, &widths, theme))
                .collect();
            lines = wrap::hang(beside(&headings, widths.cell), &margin, &margin);
        }

        let mut first_in_focus = 0;
        let mut last_in_focus = 0;
        for (index, field) in self.fields.iter().enumerate() {
            let has_focus = index == self.focus;
            let start = lines.len();
            let label = field_label(field, has_focus, widths.labels, theme);
            lines.extend(wrap::hang(
                self.cells(field, &widths, theme),
                &label,
                &margin,
            ));

            if has_focus {
                // The headings come into view with the first field.
                first_in_focus = if index == 0 { 0 } else { start };
                last_in_focus = lines.len().saturating_sub(1);
            }
        }

        TableLines {
            lines,
            first_in_focus,
            last_in_focus,
        }
    }

    fn widths(&self, width: usize) -> Widths {
        let widest_label = self
            .fields
            .iter()
            .map(|field| wrap::width(&field.label()))
            .max();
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

    /// Whether any answer has a list of objects in a field.
    fn has_rows(&self) -> bool {
        self.columns.iter().any(|column| {
            self.fields
                .iter()
                .filter_map(|field| field.path.get(&column.answer)?.as_array())
                .any(|list| list.iter().any(Value::is_object))
        })
    }

    fn heading(&self, column: usize, widths: &Widths, theme: &Theme) -> Lines {
        let key = Span::styled(format!("{} ", self.keys.key_of(column)), theme.accent);
        let voters = Span::styled(&self.columns[column].voters, theme.heading);

        wrap::labelled(&[key], &[voters], widths.cell.saturating_sub(2))
    }

    /// What the answers have for `field`.
    fn cells(&self, field: &Field, widths: &Widths, theme: &Theme) -> Lines {
        let columns = self.columns.iter();
        let cells = columns.map(|column| self.cell(field, &column.answer, widths, theme));
        if widths.is_side_by_side {
            return beside(&cells.collect::<Vec<_>>(), widths.cell);
        }

        // A list has no need to repeat what all agree on.
        let shown = if field.differs { self.columns.len() } else { 1 };
        let mut lines = Lines::new();
        for (column, cell) in cells.enumerate().take(shown) {
            lines.extend(self.heading(column, widths, theme));
            lines.extend(cell);
        }
        lines
    }

    fn cell(&self, field: &Field, answer: &Value, widths: &Widths, theme: &Theme) -> Lines {
        let given = field.path.get(answer);
        let ruled = field.path.get(&self.ruling);
        let is_ruling = !field.is_tied && given.map(json::canonical) == ruled.map(json::canonical);

        let mark = if !field.differs {
            Span::raw("  ")
        } else if is_ruling {
            Span::styled("● ", theme.ok)
        } else {
            Span::styled("○ ", theme.warning)
        };
        let body = match given {
            Some(given) => value::tree(given, widths.cell.saturating_sub(4), theme),
            None => vec![Line::from("–")],
        };

        wrap::hang(body, &[mark], &[Span::raw("  ")])
    }
}

fn field_label(field: &Field, has_focus: bool, width: usize, theme: &Theme) -> [Span<'static>; 3] {
    let sign = if field.is_tied {
        "? "
    } else if field.differs {
        "≠ "
    } else {
        "  "
    };
    let style = if has_focus {
        theme.heading
    } else if field.differs {
        Style::new()
    } else {
        theme.dim
    };

    [
        Span::styled(if has_focus { "›" } else { " " }, theme.accent),
        Span::styled(sign, theme.warning),
        Span::styled(wrap::pad(&field.label(), width - BEFORE_LABEL), style),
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
