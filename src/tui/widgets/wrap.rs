//! Fits styled text to a width. All outside text passes through here, and is made safe on the way.

use std::ops::Range;

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::text::safe::clean;

const TAB: &str = "    ";

pub type Lines = Vec<Line<'static>>;

pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(clean(text.as_ref()).replace('\t', TAB), style)
}

pub fn width(text: &str) -> usize {
    text.graphemes(true).map(cells).sum()
}

fn cells(grapheme: &str) -> usize {
    if grapheme == "\t" {
        TAB.len()
    } else {
        grapheme.width()
    }
}

/// Splits one line of text into rows: after a space or a wide character if it can, and never inside a grapheme.
/// Spaces at the end of a row may hang over the edge.
pub fn rows(text: &str, width: usize) -> Vec<Range<usize>> {
    let (mut rows, mut start, mut used) = (Vec::new(), 0, 0);
    let mut chance: Option<(usize, usize)> = None;
    for (at, grapheme) in text.grapheme_indices(true) {
        let is_space = grapheme
            .chars()
            .all(|c| c.is_whitespace() && !matches!(c, '\u{a0}' | '\u{2007}' | '\u{202f}'));
        while used + cells(grapheme) > width && at > start && !is_space {
            let (end, before) = chance.take().unwrap_or((at, used));
            rows.push(start..end);
            (start, used) = (end, used - before);
        }
        used += cells(grapheme);
        let is_indent = is_space && chance.is_none() && text[start..at].trim_start().is_empty();
        if (is_space && !is_indent) || grapheme == "\u{200b}" || (!is_space && cells(grapheme) > 1)
        {
            chance = Some((at + grapheme.len(), used));
        }
    }
    rows.push(start..text.len());
    rows
}

/// Wraps spans, which may hold line feeds.
pub fn spans(spans: &[Span], width: usize) -> Lines {
    let (mut text, mut styles) = (String::new(), Vec::new());
    for piece in spans {
        let start = text.len();
        text.push_str(&clean(&piece.content).replace('\t', TAB));
        styles.push((start..text.len(), piece.style));
    }
    let (mut lines, mut offset, mut first) = (Vec::new(), 0, 0);
    for paragraph in text.split('\n') {
        for row in rows(paragraph, width.max(1)) {
            let (start, end) = (
                offset + row.start,
                offset + row.start + paragraph[row].trim_end().len(),
            );
            first += styles[first..]
                .iter()
                .take_while(|(range, _)| range.end <= start)
                .count();
            let inside = styles[first..]
                .iter()
                .take_while(|(range, _)| range.start < end);
            lines.push(
                inside
                    .map(|(range, style)| {
                        Span::styled(
                            text[range.start.max(start)..range.end.min(end)].to_owned(),
                            *style,
                        )
                    })
                    .collect(),
            );
        }
        offset += paragraph.len() + 1;
    }
    lines
}

pub fn text(text: &str, style: Style, width: usize) -> Lines {
    spans(&[Span::styled(text, style)], width)
}

/// Puts `first` before the first line and `rest` before the others.
pub fn hang(mut lines: Lines, first: &[Span<'static>], rest: &[Span<'static>]) -> Lines {
    for (index, line) in lines.iter_mut().enumerate() {
        line.spans
            .splice(..0, if index == 0 { first } else { rest }.iter().cloned());
    }
    lines
}

/// Wraps `body` to the right of `label`.
pub fn labelled(label: &[Span<'static>], body: &[Span], width: usize) -> Lines {
    let indent: usize = label.iter().map(Span::width).sum();
    hang(
        spans(body, width.saturating_sub(indent)),
        label,
        &[Span::raw(" ".repeat(indent))],
    )
}

/// `text` on one line of at most `most` cells.
pub fn clip(text: &str, most: usize) -> String {
    let start: String = text.chars().take(8 * most + 8).collect();
    let flat = clean(&start).replace(['\n', '\t'], " ");
    if width(&flat) <= most {
        return flat;
    }
    let mut used = 0;
    let fits = |grapheme: &&str| {
        used += cells(grapheme);
        used < most
    };
    flat.graphemes(true)
        .take_while(fits)
        .chain((most > 0).then_some("…"))
        .collect()
}

/// `text` in exactly `cells` cells.
pub fn pad(text: &str, cells: usize) -> String {
    let text = clip(text, cells);
    format!("{text}{}", " ".repeat(cells.saturating_sub(width(&text))))
}

/// One line with `left` at its start and, if there is room, `right` at its end.
pub fn spread(
    mut left: Vec<Span<'static>>,
    right: Vec<Span<'static>>,
    width: usize,
) -> Line<'static> {
    if let Some(gap @ 1..) = width.checked_sub(left.iter().chain(&right).map(Span::width).sum()) {
        left.push(Span::raw(" ".repeat(gap)));
        left.extend(right);
    }
    left.into()
}

/// Lays `style` over the `ranges` of the text that `spans` spell. The ranges are in order.
pub fn mark(spans: &[Span], ranges: &[Range<usize>], style: Style) -> Vec<Span<'static>> {
    let (mut marked, mut offset) = (Vec::new(), 0);
    for piece in spans {
        let end = offset + piece.content.len();
        let cuts = ranges
            .iter()
            .flat_map(|range| [range.start, range.end])
            .filter(|cut| (offset..end).contains(cut));
        let mut from = offset;
        for to in cuts.chain([end]) {
            let inside = ranges.iter().any(|range| range.contains(&from));
            let text = piece
                .content
                .get(from - offset..to - offset)
                .filter(|text| !text.is_empty());
            marked.extend(text.map(|text| {
                Span::styled(
                    text.to_owned(),
                    if inside {
                        piece.style.patch(style)
                    } else {
                        piece.style
                    },
                )
            }));
            from = to;
        }
        offset = end;
    }
    marked
}

/// Marks each place where `words` stand in a line.
pub fn mark_words(line: &mut Line<'static>, words: &str, style: Style) {
    let found = crate::text::find(words, &line.to_string());
    if !found.is_empty() {
        line.spans = mark(&line.spans, &found, style);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wrapped(source: &str, width: usize) -> Vec<String> {
        text(source, Style::new(), width)
            .iter()
            .map(Line::to_string)
            .collect()
    }

    #[test]
    fn text_breaks_where_a_reader_expects() {
        assert_eq!(
            wrapped("one two three\n\n  four", 7),
            ["one two", "three", "", "  four"]
        );
        assert_eq!(wrapped("abcdefgh", 3), ["abc", "def", "gh"]);
        assert_eq!(wrapped("日本語のテキスト", 7), ["日本語", "のテキ", "スト"]);
        assert_eq!(wrapped("a 10\u{a0}kg", 5), ["a", "10\u{a0}kg"]);
        assert_eq!(
            wrapped("e\u{301}e\u{301}👩‍🔬👩‍🔬", 4),
            ["e\u{301}e\u{301}👩‍🔬", "👩‍🔬"]
        );
        assert_eq!(wrapped("\x1b[2Ja\tb", 9), ["a    b"]);
    }

    #[test]
    fn clipping_counts_cells() {
        assert_eq!(
            [clip("日本語", 5), clip("a\nb", 5), pad("é", 3)],
            ["日本…", "a b", "é  "]
        );
    }
}
