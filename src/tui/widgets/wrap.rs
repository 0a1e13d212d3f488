//! Fits styled text to a width. All outside text passes through here, and is made safe on the way.
//!
//! Widths are in cells of the terminal, of which a wide character takes two.

use std::{ops::Range, slice};

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::text::safe::clean;

const TAB: &str = "    ";
const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];
const ZERO_WIDTH_SPACE: &str = "\u{200b}";
/// Clipping reads at most this many characters for each cell, so that a huge text costs little.
const MOST_CHARS_PER_CELL: usize = 8;

/// Lines that own their text.
pub type Lines = Vec<Line<'static>>;

/// `text` as a span that is safe to draw.
pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(drawable(text.as_ref()), style)
}

fn drawable(text: &str) -> String {
    clean(text).replace('\t', TAB)
}

pub fn blank(width: usize) -> Span<'static> {
    Span::raw(" ".repeat(width))
}

pub fn width(text: &str) -> usize {
    text.graphemes(true).map(grapheme_width).sum()
}

pub fn total_width(spans: &[Span]) -> usize {
    spans.iter().map(Span::width).sum()
}

fn grapheme_width(grapheme: &str) -> usize {
    if grapheme == "\t" {
        TAB.len()
    } else {
        grapheme.width()
    }
}

/// A place where a row may end.
struct BreakPoint {
    offset: usize,
    /// The cells of the row before it.
    width: usize,
}

/// Splits one line of text into rows: after a space or a wide character if it can, and never
/// inside a grapheme. Spaces at the end of a row may hang over the edge.
pub fn rows(text: &str, width: usize) -> Vec<Range<usize>> {
    let mut rows = Vec::new();
    let mut row_start = 0;
    let mut row_width = 0;
    let mut last_break = None;

    for (offset, grapheme) in text.grapheme_indices(true) {
        let cells = grapheme_width(grapheme);
        let is_space = grapheme.chars().all(is_breaking_space);

        while !is_space && row_width + cells > width && offset > row_start {
            let end = last_break.take().unwrap_or(BreakPoint {
                offset,
                width: row_width,
            });
            rows.push(row_start..end.offset);
            row_start = end.offset;
            row_width -= end.width;
        }
        row_width += cells;

        let may_break_after = if is_space {
            let is_indent = last_break.is_none() && text[row_start..offset].trim_start().is_empty();
            !is_indent
        } else {
            cells > 1 || grapheme == ZERO_WIDTH_SPACE
        };
        if may_break_after {
            last_break = Some(BreakPoint {
                offset: offset + grapheme.len(),
                width: row_width,
            });
        }
    }

    rows.push(row_start..text.len());
    rows
}

fn is_breaking_space(character: char) -> bool {
    character.is_whitespace() && !NO_BREAK_SPACES.contains(&character)
}

/// Wraps spans, which may hold line feeds.
pub fn spans(spans: &[Span], width: usize) -> Lines {
    let (text, runs) = join(spans);
    let mut runs_left = &runs[..];
    let mut lines = Vec::new();
    let mut paragraph_start = 0;

    for paragraph in text.split('\n') {
        for row in rows(paragraph, width.max(1)) {
            let start = paragraph_start + row.start;
            let end = start + paragraph[row].trim_end().len();

            while let [passed, later @ ..] = runs_left
                && passed.range.end <= start
            {
                runs_left = later;
            }
            lines.push(styled_row(&text, start..end, runs_left));
        }
        paragraph_start += paragraph.len() + 1;
    }
    lines
}

/// A part of a text that has one style.
struct StyleRun {
    range: Range<usize>,
    style: Style,
}

/// Joins spans into one text, so that a word can be wrapped across them.
fn join(spans: &[Span]) -> (String, Vec<StyleRun>) {
    let mut text = String::new();
    let mut runs = Vec::new();

    for span in spans {
        let start = text.len();
        text.push_str(&drawable(&span.content));
        runs.push(StyleRun {
            range: start..text.len(),
            style: span.style,
        });
    }
    (text, runs)
}

/// The `row` of `text` as a line. None of `runs` may end before the row starts.
fn styled_row(text: &str, row: Range<usize>, runs: &[StyleRun]) -> Line<'static> {
    let mut line = Line::default();
    for run in runs.iter().take_while(|run| run.range.start < row.end) {
        let part = &text[run.range.start.max(row.start)..run.range.end.min(row.end)];
        line.push_span(Span::styled(part.to_owned(), run.style));
    }
    line
}

/// Wraps a text of one style.
pub fn text(text: &str, style: Style, width: usize) -> Lines {
    spans(&[Span::styled(text, style)], width)
}

/// Puts `first` before the first line and `rest` before the others.
pub fn hang(mut lines: Lines, first: &[Span<'static>], rest: &[Span<'static>]) -> Lines {
    for (index, line) in lines.iter_mut().enumerate() {
        let prefix = if index == 0 { first } else { rest };
        line.spans.splice(..0, prefix.iter().cloned());
    }
    lines
}

/// Puts `prefix` before every line.
pub fn indent(lines: Lines, prefix: Span<'static>) -> Lines {
    let prefix = slice::from_ref(&prefix);
    hang(lines, prefix, prefix)
}

/// Wraps `body` to the right of `label`.
pub fn labelled(label: &[Span<'static>], body: &[Span], width: usize) -> Lines {
    let label_width = total_width(label);
    let lines = spans(body, width.saturating_sub(label_width));
    hang(lines, label, &[blank(label_width)])
}

/// `text` on one line of at most `most` cells.
pub fn clip(text: &str, most: usize) -> String {
    let most_chars = MOST_CHARS_PER_CELL * (most + 1);
    let start: String = text.chars().take(most_chars).collect();
    let one_line = clean(&start).replace(['\n', '\t'], " ");
    if width(&one_line) <= most {
        return one_line;
    }

    let mut clipped = String::new();
    let mut used = 0;
    for grapheme in one_line.graphemes(true) {
        used += grapheme_width(grapheme);
        // The last cell is kept for the ellipsis.
        if used >= most {
            break;
        }
        clipped.push_str(grapheme);
    }

    if most > 0 {
        clipped.push('…');
    }
    clipped
}

/// `text` in exactly `cells` cells.
pub fn pad(text: &str, cells: usize) -> String {
    let text = clip(text, cells);
    let padding = " ".repeat(cells.saturating_sub(width(&text)));
    text + &padding
}

/// One line with `left` at its start and, if there is room, `right` at its end.
pub fn spread(
    mut left: Vec<Span<'static>>,
    right: Vec<Span<'static>>,
    width: usize,
) -> Line<'static> {
    let gap = width.saturating_sub(total_width(&left) + total_width(&right));
    if gap > 0 {
        left.push(blank(gap));
        left.extend(right);
    }
    left.into()
}

/// Lays `style` over the `ranges` of the text that `spans` spell. The ranges are in order.
pub fn mark(spans: &[Span], ranges: &[Range<usize>], style: Style) -> Vec<Span<'static>> {
    let mut marked = Vec::new();
    let mut span_start = 0;

    for span in spans {
        let span_end = span_start + span.content.len();
        let edges = ranges.iter().flat_map(|range| [range.start, range.end]);
        let cuts = edges.filter(|edge| (span_start..span_end).contains(edge));

        let mut from = span_start;
        for to in cuts.chain([span_end]) {
            if let Some(text) = span.content.get(from - span_start..to - span_start)
                && !text.is_empty()
            {
                let mut part = Span::styled(text.to_owned(), span.style);
                if ranges.iter().any(|range| range.contains(&from)) {
                    part = part.patch_style(style);
                }
                marked.push(part);
            }
            from = to;
        }
        span_start = span_end;
    }
    marked
}

/// Marks each place where `words` stand in a line.
pub fn mark_words(line: &mut Line<'static>, words: &str, style: Style) {
    let found = crate::text::find_quote(words, &line.to_string());
    if !found.is_empty() {
        line.spans = mark(&line.spans, &found, style);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wrapped(source: &str, width: usize) -> Vec<String> {
        let lines = text(source, Style::new(), width);
        lines.iter().map(Line::to_string).collect()
    }

    #[test]
    fn text_breaks_at_spaces_and_keeps_its_indent() {
        let lines = wrapped("one two three\n\n  four", 7);
        assert_eq!(lines, ["one two", "three", "", "  four"]);
    }

    #[test]
    fn a_word_longer_than_the_width_is_split() {
        assert_eq!(wrapped("abcdefgh", 3), ["abc", "def", "gh"]);
    }

    #[test]
    fn text_breaks_after_any_wide_character() {
        assert_eq!(wrapped("日本語のテキスト", 7), ["日本語", "のテキ", "スト"]);
    }

    #[test]
    fn a_no_break_space_holds_words_together() {
        assert_eq!(wrapped("a 10\u{a0}kg", 5), ["a", "10\u{a0}kg"]);
    }

    #[test]
    fn a_grapheme_is_never_split() {
        let lines = wrapped("e\u{301}e\u{301}👩‍🔬👩‍🔬", 4);
        assert_eq!(lines, ["e\u{301}e\u{301}👩‍🔬", "👩‍🔬"]);
    }

    #[test]
    fn escapes_and_tabs_do_not_reach_the_terminal() {
        assert_eq!(wrapped("\x1b[2Ja\tb", 9), ["a    b"]);
    }

    #[test]
    fn clipping_and_padding_count_cells() {
        assert_eq!(clip("日本語", 5), "日本…");
        assert_eq!(pad("é", 3), "é  ");
    }

    #[test]
    fn clipping_joins_lines() {
        assert_eq!(clip("a\nb", 5), "a b");
    }
}
