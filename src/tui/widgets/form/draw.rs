//! Draws a form. The focused row opens to show its options and its description.

use ratatui::{
    Frame,
    layout::Rect,
    style::Style,
    text::{Line, Span},
};
use serde_json::Value;

use super::{Form, Row, digits::SHORT_LIST, rows::Control};
use crate::{
    schema::{Choice, Fault, Step},
    text::json,
    tui::{
        action::Action,
        layer::Preferences,
        theme::Theme,
        widgets::{frame, wrap, wrap::Lines},
    },
};

/// Lines of a long value that are shown while it does not have the focus.
const GLIMPSE: usize = 3;
/// Options that are numbers are shown up to this many, so that 0 to 10 and a few more are whole.
const LONGEST_SCALE: usize = 14;

#[derive(Default)]
struct Layout {
    lines: Lines,
    /// The first and last line of the focused row.
    focused: (usize, usize),
    cursor: Option<(usize, usize)>,
}

impl Form {
    pub fn height(&self, width: usize, prefs: &Preferences) -> usize {
        self.layout(width, prefs).lines.len()
    }

    /// The form with no focus, to be read rather than edited.
    pub fn into_lines(mut self, width: usize, prefs: &Preferences) -> Lines {
        (self.state.focus, self.is_arriving) = (usize::MAX, true);
        self.rows.retain(|row| !matches!(row.control, Control::Add));
        self.layout(width, prefs).lines
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let Layout {
            lines,
            focused: (first, last),
            cursor,
        } = self.layout(area.width.into(), prefs);
        let is_first = !self
            .rows
            .iter()
            .take(self.state.focus)
            .any(Row::takes_focus);
        self.scroll
            .reveal(if is_first { 0 } else { first }, last, area);
        let line = cursor.map_or(first, |(line, _)| line);
        self.scroll.reveal(line, line, area);
        self.scroll.draw(frame, area, &lines, &prefs.theme);
        if let Some((line, column)) = cursor {
            frame::cursor(area, line.saturating_sub(self.scroll.top), column);
        }
    }

    fn layout(&self, width: usize, prefs: &Preferences) -> Layout {
        let theme = &prefs.theme;
        let faults: Vec<(usize, Fault)> = self
            .schema
            .faults(&self.state.value)
            .into_iter()
            .map(|fault| (self.row_of_fault(&fault.path), fault))
            .collect();
        let labelled = self.rows.iter().filter(|row| !row.label.is_empty());
        let labels = labelled
            .map(|row| row.margin.len() + wrap::width(&row.label) + 1)
            .max()
            .unwrap_or(0)
            .min(width / 2);
        let mut layout = Layout::default();
        for (index, row) in self.rows.iter().enumerate() {
            let (focused, start) = (
                index == self.state.focus && row.takes_focus(),
                layout.lines.len(),
            );
            let was = self.was(row);
            let label = if row.label.is_empty() {
                row.margin.clone()
            } else {
                wrap::pad(
                    &format!("{}{}", row.margin, row.label),
                    labels.saturating_sub(1),
                ) + "  "
            };
            let head = [
                Span::styled(if focused { "›" } else { " " }, theme.accent),
                Span::styled(if was.is_some() { "*" } else { " " }, theme.warning),
                Span::styled(label, if focused { theme.heading } else { theme.dim }),
            ];
            let column: usize = head.iter().map(Span::width).sum();
            let edit = self.edit.as_ref().filter(|_| focused);
            let body = match edit {
                Some(edit) => {
                    let (lines, (line, at)) = edit.editor.layout(width.saturating_sub(column));
                    layout.cursor = Some((start + line, column + at));
                    lines
                }
                None => self.value_lines(row, focused, was, width.saturating_sub(column), theme),
            };
            layout
                .lines
                .extend(wrap::hang(body, &head, &[Span::raw(" ".repeat(column))]));

            let indent = [Span::raw(" ".repeat(4 + row.margin.len().min(width / 4)))];
            let room = width.saturating_sub(indent[0].width());
            let mut below = if focused {
                self.option_lines(row, room, theme)
            } else {
                Vec::new()
            };
            let own = faults.iter().filter(|(at, fault)| {
                *at == index
                    && edit.is_none()
                    && !self.is_arriving
                    && (self.insisting || !fault.missing)
            });
            let problems = own.map(|(_, fault)| {
                if fault.path == row.path {
                    fault.message.clone()
                } else {
                    fault.to_string()
                }
            });
            for problem in problems.chain(edit.and_then(|edit| edit.problem.clone())) {
                below.extend(wrap::labelled(
                    &[Span::styled("✗ ", theme.error)],
                    &[Span::styled(problem, theme.error)],
                    room,
                ));
            }
            below.extend(
                self.remark_at(index, focused)
                    .into_iter()
                    .flat_map(|remark| wrap::spans(std::slice::from_ref(remark), room)),
            );
            if focused {
                let is_cut = row.margin.len() + wrap::width(&row.label) >= labels;
                let full_name = (is_cut && !row.label.is_empty()).then(|| row.label.clone());
                below.extend(
                    full_name
                        .into_iter()
                        .chain(guidance(row, prefs))
                        .flat_map(|text| wrap::text(&text, theme.dim, room)),
                );
            }
            layout.lines.extend(wrap::hang(below, &indent, &indent));
            if focused {
                layout.focused = (start, layout.lines.len() - 1);
            }
        }
        layout
    }

    /// A field's remark stands under the focused row in it, or, if urgent, under its first row.
    fn remark_at(&self, index: usize, focused: bool) -> Option<&Span<'static>> {
        let field = |row: &Row| {
            if let Some(Step::Key(name)) = row.path.0.first() {
                name.clone()
            } else {
                String::new()
            }
        };
        let name = field(&self.rows[index]);
        let remark = self.remarks.get(&name)?;
        let is_first = self.rows.iter().position(|row| field(row) == name) == Some(index);
        (if remark.urgent { is_first } else { focused }).then_some(&remark.text)
    }

    /// What the row held at first, in words, if it has been changed.
    fn was(&self, row: &Row) -> Option<String> {
        let before = row.path.get(self.state.baseline.as_ref()?);
        let [before, now] = [before, row.path.get(&self.state.value)]
            .map(|value| value.filter(|value| !value.is_null()));
        let changed = match &row.control {
            Control::Heading(_) => {
                return self
                    .state
                    .removed
                    .get(&row.path)
                    .map(|removed| format!("{removed} removed"));
            }
            Control::Add => false,
            Control::Key | Control::Switch => before.is_some() != now.is_some(),
            Control::Variant { picked, .. } => {
                before.and_then(|before| row.shape.variant_of(before)) != *picked
            }
            _ => before.map(json::canonical) != now.map(json::canonical),
        };
        changed.then(|| {
            before.map_or("new".to_owned(), |before| {
                format!(
                    "was {}",
                    wrap::clip(&words(row, Some(before), row.shape.variant_of(before)), 30)
                )
            })
        })
    }

    fn value_lines(
        &self,
        row: &Row,
        focused: bool,
        was: Option<String>,
        width: usize,
        theme: &Theme,
    ) -> Lines {
        let value = row
            .path
            .get(&self.state.value)
            .filter(|value| !value.is_null());
        let picked = if let Control::Variant { picked, .. } = row.control {
            picked
        } else {
            None
        };
        let style = match row.control {
            _ if focused => theme.selected.bold(),
            Control::Heading(_) | Control::Add => theme.dim,
            _ if was.is_some() => theme.warning,
            _ => Style::new(),
        };
        let mut spans = vec![Span::styled(words(row, value, picked), style)];
        spans.extend(was.map(|was| Span::styled(format!("  {was}"), theme.dim)));
        let mut lines = wrap::spans(&spans, width);
        if !focused && lines.len() > GLIMPSE {
            lines.truncate(GLIMPSE - 1);
            lines.push(Line::styled("…", theme.dim).spans.into());
        }
        lines
    }

    fn option_lines(&self, row: &Row, width: usize, theme: &Theme) -> Lines {
        let (offered, digits, several) = (
            self.offered(),
            self.digits(),
            matches!(row.control, Control::Many(_)),
        );
        let has_cursor = several || self.edit.is_some();
        let first = if has_cursor {
            (self.cursor + 1).saturating_sub(SHORT_LIST)
        } else {
            0
        };
        let shown = if self.has_numbers() && self.edit.is_none() {
            LONGEST_SCALE
        } else {
            SHORT_LIST
        };
        let option = |(index, option): (usize, &&Choice)| {
            let digit = digits
                .iter()
                .find(|(_, known)| known == option)
                .map(|(digit, _)| *digit);
            let picked = self.is_picked(row, option);
            let mark = [["○", "●"], ["[ ]", "[x]"]][usize::from(several)][usize::from(picked)];
            let style = if has_cursor && index == self.cursor {
                theme.selected
            } else {
                Style::new()
            };
            let digit = digit.map_or(String::new(), |digit| format!("{digit} "));
            let label = format!(
                "{mark} {}",
                wrap::clip(&option.label, width.saturating_sub(6))
            );
            vec![
                Span::styled(digit, theme.accent),
                Span::styled(label, if picked { style.bold() } else { style }),
            ]
        };
        let options: Vec<Vec<Span>> = offered
            .iter()
            .enumerate()
            .skip(first)
            .take(shown)
            .map(option)
            .collect();
        let cell = options
            .iter()
            .map(|option| option.iter().map(Span::width).sum::<usize>() + 2)
            .max()
            .unwrap_or(1);
        let across = if self.edit.is_some() {
            1
        } else {
            ((width + 2) / cell).max(1)
        };
        let padded = |option: &Vec<Span<'static>>| {
            [
                &option[..],
                &[Span::raw(" ".repeat(
                    cell - option.iter().map(Span::width).sum::<usize>(),
                ))],
            ]
            .concat()
        };
        let mut lines: Lines = options
            .chunks(across)
            .map(|options| options.iter().flat_map(padded).collect())
            .collect();
        let more = offered.len() - options.len();
        lines.extend(
            (more > 0)
                .then(|| Span::styled(format!("{more} more; type to filter"), theme.dim).into()),
        );
        lines
    }
}

fn words(row: &Row, value: Option<&Value>, variant: Option<usize>) -> String {
    let label = |value: &Value| {
        row.options()
            .iter()
            .find(|option| json::same(&option.value, value))
            .map_or_else(|| json::plain(value), |option| option.label.clone())
    };
    match (&row.control, value) {
        (Control::Heading(text), _) => text.clone(),
        (Control::Add, _) => "+ add a row".to_owned(),
        (Control::Key, _) => {
            if let Some(Step::Key(key)) = row.path.0.last() {
                key.clone()
            } else {
                String::new()
            }
        }
        (Control::Variant { options, .. }, _) => variant
            .and_then(|index| options.get(index))
            .map_or("–".to_owned(), |option| option.label.clone()),
        (Control::Switch, None) => "[ ]".to_owned(),
        (Control::Switch, Some(Value::Object(_) | Value::Array(_))) => "[x]".to_owned(),
        (Control::Switch, Some(value)) => format!("[x] {}", json::plain(value)),
        (_, None) => "–".to_owned(),
        (Control::Many(_), Some(Value::Array(picked))) if picked.is_empty() => "none".to_owned(),
        (Control::Many(_), Some(Value::Array(picked))) => {
            picked.iter().map(label).collect::<Vec<_>>().join(", ")
        }
        (Control::Json, Some(value)) => value.to_string(),
        (_, Some(value)) if value == "" => "(empty)".to_owned(),
        (_, Some(value)) => label(value),
    }
}

fn guidance(row: &Row, prefs: &Preferences) -> Vec<String> {
    let how = match row.control {
        Control::Text | Control::Number | Control::Key => Some(format!(
            "type to replace, {} to edit",
            prefs.keymap.label(Action::Right)
        )),
        Control::Json => Some(format!(
            "JSON; {} to edit",
            prefs.keymap.label(Action::Right)
        )),
        _ => None,
    };
    let emptied = (row.may_be_empty() && !matches!(row.control, Control::Switch | Control::Add))
        .then(|| format!("optional ({})", prefs.keymap.label(Action::Clear)));
    let notes: Vec<String> = [row.shape.limits.clone(), emptied, how]
        .into_iter()
        .flatten()
        .collect();
    row.shape
        .description
        .clone()
        .into_iter()
        .chain((!notes.is_empty()).then(|| notes.join(" · ")))
        .collect()
}
