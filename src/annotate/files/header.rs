//! Finds the header of a table, which may have a title above it.

use std::collections::HashSet;

use anyhow::Result;

use super::record::Options;
use crate::text::{excerpt, fold, invalid};

/// Among how many lines from the top a header is looked for.
pub const MAX_HEADER_DEPTH: usize = 12;
/// The names that a header is recognised by, beside that of `--id-column`.
const USUAL_NAMES: [&str; 3] = ["id", "item", "text"];
/// How much of a cell an error quotes.
const QUOTED_CHARACTERS: usize = 40;

/// One row of a table.
pub struct Line {
    /// From 1. In a text file, it is the line on which the row begins.
    pub number: u64,
    pub cells: Vec<String>,
}

impl Line {
    pub fn filled_cells(&self) -> usize {
        let filled = self.cells.iter().filter(|cell| !cell.trim().is_empty());
        filled.count()
    }

    fn first_cell(&self) -> &str {
        self.cells.first().map_or("", String::as_str)
    }

    /// Whether only its first cell has text.
    fn looks_like_title(&self) -> bool {
        self.filled_cells() == 1 && !self.first_cell().trim().is_empty()
    }

    /// How many of the usual names of columns it has.
    fn usual_names(&self, options: &Options) -> usize {
        let names: HashSet<String> = USUAL_NAMES
            .into_iter()
            .chain(options.id_column.as_deref())
            .map(fold)
            .collect();

        let has_name = |name: &&String| self.cells.iter().any(|cell| fold(cell) == **name);
        names.iter().filter(has_name).count()
    }
}

/// The index of the header in `top`, which are the first lines that are not blank. Where two
/// readings are likely, it is an error that asks for `--header`.
pub fn find(top: &[Line], name: &str, options: &Options) -> Result<usize> {
    let titles = top
        .iter()
        .take_while(|line| line.looks_like_title())
        .count();
    let Some(index) = top.iter().position(|line| line.usual_names(options) > 0) else {
        return find_by_layout(top, titles, name);
    };

    let candidate = &top[index];
    let has_only_titles_above = index <= titles;
    let has_several_names = candidate.usual_names(options) > 1;
    let is_widest_so_far = top[..index]
        .iter()
        .all(|line| line.filled_cells() < candidate.filled_cells());
    if has_only_titles_above || has_several_names || is_widest_so_far {
        return Ok(index);
    }

    if fold(candidate.first_cell()) == "id" {
        return Err(invalid!(
            "{name}: line {} or line {} could be the header; give its line with --header",
            top[0].number,
            candidate.number
        ));
    }
    find_by_layout(top, titles, name)
}

/// For a table whose names do not show the header. The first `titles` lines look like a title.
fn find_by_layout(top: &[Line], titles: usize, name: &str) -> Result<usize> {
    if titles == 0 {
        return Ok(0);
    }
    let first = &top[0];
    let has_blank_above = |index: usize| top[index].number > top[index - 1].number + 1;

    if titles < top.len() {
        // A program that saves a title as part of a table gives it empty cells.
        let is_padded = first.cells.len() > 1;
        if has_blank_above(titles) || is_padded {
            return Ok(titles);
        }
    } else {
        // There is one column. Only several words above a blank line suggest a title.
        let has_several_words = first.first_cell().trim().contains(' ');
        let suggests_title = titles > 1 && has_blank_above(1) && has_several_words;
        if !suggests_title {
            return Ok(0);
        }
    }

    Err(invalid!(
        "{name}:{}: “{}” could be a title or the header of a single column (whose cells then need \
         quotes around any separator); give the header's line with --header",
        first.number,
        excerpt(first.first_cell(), QUOTED_CHARACTERS)
    ))
}
