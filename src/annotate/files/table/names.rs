//! The names of a table's columns, from a header of one row or more.

use std::collections::HashMap;

use super::line::{Line, is_figure};
use crate::text::{excerpt, fold};

/// How Qualtrics begins each cell of its third header row.
const QUALTRICS_MARK: &str = "{\"ImportId\"";
/// A cell with at least this many words is likelier to be a text than a name.
const SENTENCE_WORDS: usize = 3;
/// How much of a cell a message quotes.
const QUOTED_CHARACTERS: usize = 40;

/// How many of the lines `below` the `header` belong to it.
pub fn further_rows(header: &Line, below: &[Line]) -> usize {
    if let Some(index) = below.iter().take(2).position(has_qualtrics_ids) {
        return index + 1;
    }

    match below {
        [_, third, ..] if header.cell(0).is_empty() && header.is_gap(2) && names_index(third) => 2,
        [next, rest @ ..] if is_second_row(header, next, rest) => 1,
        _ => 0,
    }
}

/// Any cell may show it, since people add columns of their own to an export.
fn has_qualtrics_ids(line: &Line) -> bool {
    (0..line.cells.len()).any(|index| line.cell(index).starts_with(QUALTRICS_MARK))
}

/// Under two rows of names, pandas gives the name of its index a row of its own.
fn names_index(line: &Line) -> bool {
    line.cells.len() > 2
        && line.filled_cells() == 1
        && !line.cell(0).is_empty()
        && !is_figure(line.cell(0))
}

fn is_second_row(header: &Line, next: &Line, rest: &[Line]) -> bool {
    let restated: Vec<String> = (0..header.cells.len())
        .map(|index| (squash(header.cell(index)), squash(next.cell(index))))
        .filter(|(above, below)| above == below && above.contains(char::is_alphabetic))
        .map(|(name, _)| name)
        .collect();
    let restates_id = restated.iter().any(|name| name.ends_with("id"));
    if restated.len() > 1 || restates_id {
        // A row with the same label twice is no header, and nor is the row above it.
        return !looks_like_data(header, rest);
    }

    let has_rows_below = !rest.is_empty() && rest.iter().all(|line| !line.cell(0).is_empty());
    let leaves_first_empty = next.cell(0).is_empty() && has_rows_below;

    fills_a_gap(header, next)
        && (!restated.is_empty() || leaves_first_empty || has_names_over_figures(next, rest))
}

/// Whether `next` could be a second header row, though that is not plain enough to take it so.
pub fn may_be_second_row(header: &Line, next: &Line, rest: &[Line]) -> bool {
    let has_no_figure = !next.cells.iter().any(|cell| is_figure(cell));
    let has_groups = fills_a_gap(header, next) && has_no_figure;

    has_groups || (rest.len() > 1 && has_names_over_figures(next, rest))
}

/// Whether `next` has a text under a gap of the `header`.
fn fills_a_gap(header: &Line, next: &Line) -> bool {
    (1..next.cells.len()).any(|index| header.is_gap(index) && !next.is_gap(index))
}

/// Whether `line` has no figure, but has a text where the lines below it all have one.
fn has_names_over_figures(line: &Line, below: &[Line]) -> bool {
    let names_figures = |index: usize| {
        !line.cell(index).is_empty() && below.iter().all(|other| is_figure(other.cell(index)))
    };

    !below.is_empty()
        && !line.cells.iter().any(|cell| is_figure(cell))
        && (0..line.cells.len()).any(names_figures)
}

/// Whether a line that stands where the header should is more like the lines `below` it.
pub fn looks_like_data(line: &Line, below: &[Line]) -> bool {
    if line.usual_names(None) > 0 {
        return false;
    }

    let is_sentence = |cell: &str| cell.split_whitespace().count() >= SENTENCE_WORDS;
    let has_full_stop = |cell: &str| cell.ends_with(['.', '!', '。']);
    let is_question = |cell: &str| cell.ends_with(['?', ':', ')', ']']);

    let is_like_its_column = |index: usize| {
        let cell = line.cell(index);
        let mut column = below.iter().map(|other| other.cell(index));

        if is_figure(cell) {
            column.all(is_figure)
        } else if has_full_stop(cell) && column.clone().any(has_full_stop) {
            true
        } else if is_sentence(cell) && !is_question(cell) {
            column.any(is_sentence) || has_full_stop(cell)
        } else {
            !cell.is_empty() && column.any(|other| other == cell)
        }
    };

    let is_header_again = |other: &Line| other.cells == line.cells;
    !below.iter().any(is_header_again) && (0..line.cells.len()).any(is_like_its_column)
}

/// A column without a name has the empty one.
pub fn of(rows: &[Line]) -> Vec<String> {
    if let [upper @ .., last] = rows
        && upper.len() > 1
        && names_index(last)
    {
        let mut names = of(upper);
        last.cell(0).clone_into(&mut names[0]);
        return names;
    }

    let [top, .., bottom] = rows else {
        let only = rows.first();
        let names = only.map(|row| (0..row.cells.len()).map(|index| row.cell(index).to_owned()));
        return names.into_iter().flatten().collect();
    };

    let width = top.cells.len().max(bottom.cells.len());
    if has_qualtrics_ids(bottom) || !(0..width).any(|index| top.is_gap(index)) {
        // The further rows only describe the columns.
        return of(&rows[..1]);
    }
    within_groups(top, bottom, width)
}

/// Each cell of `top` stands over the columns up to the next.
fn within_groups(top: &Line, bottom: &Line, width: usize) -> Vec<String> {
    let mut times_used = HashMap::<&str, usize>::new();
    for index in 0..width {
        *times_used.entry(bottom.cell(index)).or_default() += 1;
    }

    let mut names = Vec::new();
    let mut group = "";
    for index in 0..width {
        let own = bottom.cell(index);
        let begins_group = !top.is_gap(index);
        if begins_group {
            group = top.cell(index);
        }
        let has_company = index + 1 < width && top.is_gap(index + 1);

        names.push(if own.is_empty() || (begins_group && !has_company) {
            top.cell(index).to_owned()
        } else if times_used[own] > 1 && !group.is_empty() {
            format!("{group} {own}")
        } else {
            own.to_owned()
        });
    }
    names
}

/// Gives each name that repeats a number, as in `Why? (2)`. Returns the new names.
pub fn number_repeats(names: &mut [String]) -> Vec<String> {
    let mut last_numbers: HashMap<String, usize> =
        names.iter().map(|name| (name.clone(), 0)).collect();
    let mut renamed = Vec::new();

    for name in names.iter_mut().filter(|name| !name.is_empty()) {
        let mut number = last_numbers[&*name] + 1;
        while number > 1 && last_numbers.contains_key(&format!("{name} ({number})")) {
            number += 1;
        }
        last_numbers.insert(name.clone(), number);

        if number > 1 {
            *name = format!("{name} ({number})");
            renamed.push(name.clone());
        }
    }
    renamed
}

/// The start of a line, for a message.
pub fn quote(line: &Line) -> String {
    format!("“{}”", excerpt(&line.cells.join(", "), QUOTED_CHARACTERS))
}

/// `Response ID` and `ResponseId` come to the same.
fn squash(name: &str) -> String {
    let mut squashed = fold(name);
    squashed.retain(char::is_alphanumeric);
    squashed
}
