//! Finds the header of a table, which may have a title above it.

use anyhow::Result;

use super::line::Line;
use crate::{
    annotate::files::Options,
    text::{excerpt, fold, invalid},
};

/// Among how many lines from the top a header is looked for.
pub const MAX_HEADER_DEPTH: usize = 12;
/// How much of a cell an error quotes.
const QUOTED_CHARACTERS: usize = 40;

/// The index of the header in `top`, which are the first lines that are not blank. Where two
/// readings are likely, it is an error that asks for `--header`.
pub fn find(top: &[Line], name: &str, options: &Options) -> Result<usize> {
    let id_column = options.id_column.as_deref();
    let titles = top.iter().take_while(|line| looks_like_title(line)).count();
    let Some(index) = top.iter().position(|line| line.usual_names(id_column) > 0) else {
        return find_by_layout(top, titles, name);
    };

    let candidate = &top[index];
    let has_only_titles_above = index <= titles;
    let has_several_names = candidate.usual_names(id_column) > 1;
    let is_widest_so_far = top[..index]
        .iter()
        .all(|line| line.filled_cells() < candidate.filled_cells());
    if has_only_titles_above || has_several_names || is_widest_so_far {
        return Ok(index);
    }

    if fold(candidate.cell(0)) == "id" {
        return Err(invalid!(
            "{name}: line {} or line {} could be the header; give its line with --header",
            top[0].number,
            candidate.number
        ));
    }
    find_by_layout(top, titles, name)
}

/// Whether only its first cell has text.
fn looks_like_title(line: &Line) -> bool {
    let mut others = line.cells.iter().skip(1);
    !line.cell(0).is_empty() && others.all(|cell| cell.trim().is_empty())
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
        let has_several_words = first.cell(0).contains(' ');
        let suggests_title = titles > 1 && has_blank_above(1) && has_several_words;
        if !suggests_title {
            return Ok(0);
        }
    }

    Err(invalid!(
        "{name}:{}: “{}” could be a title or the header of a single column (whose cells then need \
         quotes around any separator); give the header's line with --header",
        first.number,
        excerpt(first.cell(0), QUOTED_CHARACTERS)
    ))
}
