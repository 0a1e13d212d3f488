//! Markdown as lines. Any prefix of a text renders, so it can be drawn as it streams.
//!
//! The parser's events are taken in one pass. Text gathers as spans until its block ends, and is
//! then wrapped inside the margins of the quotes and list items that are open.

use std::mem;

use pulldown_cmark::{Alignment, CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use ratatui::{style::Style, text::Span};

use super::{
    highlight,
    table::{self, Align},
    wrap::{self, Lines},
};
use crate::{text::safe::clean, tui::theme::Theme};

/// Each level of nesting needs this much width. Deeper levels are not indented, rather than leave
/// no room.
const WIDTH_PER_LEVEL: usize = 8;

pub fn lines(source: &str, width: usize, theme: &Theme) -> Lines {
    let mut writer = Writer::new(width, theme);
    for event in parse(&clean(source)) {
        writer.handle(event);
    }

    writer.flush_text();
    writer.lines
}

/// Highlighted code.
pub fn code(source: &str, language: &str, width: usize, theme: &Theme) -> Lines {
    let spans = highlight::code(source.trim_end_matches('\n'), language, theme);
    wrap::spans(&spans, width)
}

/// The source of each code block.
pub fn code_blocks(source: &str) -> Vec<String> {
    let mut blocks = Vec::new();
    let mut open_block = None;

    for event in parse(source) {
        match event {
            Event::Start(Tag::CodeBlock(_)) => open_block = Some(String::new()),
            Event::Text(text) => {
                if let Some(block) = &mut open_block {
                    block.push_str(&text);
                }
            }
            Event::End(TagEnd::CodeBlock) => blocks.extend(open_block.take()),
            _ => {}
        }
    }
    blocks
}

fn parse(source: &str) -> Parser<'_> {
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    Parser::new_ext(source, options)
}

/// What a quote or a list item puts before its lines.
struct Margin {
    next_line: Span<'static>,
    later_lines: Span<'static>,
}

/// The lines so far, and all that is open. The stacks have the innermost last.
struct Writer<'a> {
    theme: &'a Theme,
    width: usize,
    lines: Lines,
    /// Whether a blank line comes before the next block.
    needs_gap: bool,
    /// The paragraph, code block or cell being gathered.
    text: Vec<Span<'static>>,
    styles: Vec<Style>,
    margins: Vec<Margin>,
    /// For each open list, its next number if it is numbered.
    lists: Vec<Option<u64>>,
    link_addresses: Vec<String>,
    code_language: String,
    table_rows: Vec<Vec<table::Cell>>,
    table_aligns: Vec<Align>,
}

impl<'a> Writer<'a> {
    fn new(width: usize, theme: &'a Theme) -> Self {
        Self {
            theme,
            width,
            lines: Vec::new(),
            needs_gap: false,
            text: Vec::new(),
            styles: Vec::new(),
            margins: Vec::new(),
            lists: Vec::new(),
            link_addresses: Vec::new(),
            code_language: String::new(),
            table_rows: Vec::new(),
            table_aligns: Vec::new(),
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Start(tag) => self.open(tag),
            Event::End(tag) => self.close(tag),
            Event::Code(text) => self.add_text(&text, self.theme.code),
            Event::Text(text) | Event::Html(text) | Event::InlineHtml(text) => {
                self.add_text(&text, Style::new());
            }
            // Models mean their line breaks.
            Event::SoftBreak | Event::HardBreak => self.add_text("\n", Style::new()),
            Event::TaskListMarker(is_done) => {
                self.add_text(if is_done { "[x] " } else { "[ ] " }, self.theme.dim);
            }
            Event::Rule => self.add_rule(),
            _ => {}
        }
    }

    fn add_text(&mut self, text: &str, own_style: Style) {
        let styles = self.styles.iter().copied().chain([own_style]);
        let style = styles.fold(Style::new(), Style::patch);
        self.text.push(Span::styled(text.to_owned(), style));
    }

    fn add_rule(&mut self) {
        self.flush_text();
        let rule = Span::styled("─".repeat(self.room()), self.theme.border);
        self.add_lines(vec![rule.into()]);
        self.needs_gap = true;
    }

    fn open(&mut self, tag: Tag) {
        match tag {
            Tag::Emphasis => self.styles.push(Style::new().italic()),
            Tag::Strong => self.styles.push(Style::new().bold()),
            Tag::Strikethrough => self.styles.push(Style::new().crossed_out()),
            Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. } => {
                self.styles.push(self.theme.link);
                self.link_addresses.push(dest_url.into_string());
            }
            Tag::TableHead | Tag::TableRow => self.table_rows.push(Vec::new()),
            block => self.open_block(block),
        }
    }

    fn open_block(&mut self, tag: Tag) {
        self.flush_text();
        match tag {
            Tag::Heading { .. } => self.styles.push(self.theme.heading),
            Tag::List(first_number) => self.lists.push(first_number),
            Tag::Item => self.open_item(),
            Tag::BlockQuote(_) => {
                let bar = Span::styled("▎ ", self.theme.dim);
                self.open_margin(bar.clone(), bar);
            }
            Tag::Table(columns) => self.table_aligns = columns.into_iter().map(align).collect(),
            Tag::CodeBlock(CodeBlockKind::Fenced(info)) => {
                let language = info.split([' ', ',']).next().unwrap_or_default();
                self.code_language = language.to_owned();
            }
            _ => {}
        }
    }

    fn open_item(&mut self) {
        let mut marker = "• ".to_owned();
        if let Some(Some(number)) = self.lists.last_mut() {
            marker = format!("{number}. ");
            *number += 1;
        }

        let marker = Span::styled(marker, self.theme.accent);
        let blank = wrap::blank(marker.width());
        self.open_margin(marker, blank);
    }

    fn open_margin(&mut self, next_line: Span<'static>, later_lines: Span<'static>) {
        // The gap above a quote or an item is outside it.
        self.add_pending_gap();
        self.margins.push(Margin {
            next_line,
            later_lines,
        });
    }

    fn close(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Emphasis | TagEnd::Strong | TagEnd::Strikethrough => {
                self.styles.pop();
            }
            TagEnd::Link | TagEnd::Image => self.close_link(),
            TagEnd::TableCell => {
                let cell = mem::take(&mut self.text);
                if let Some(row) = self.table_rows.last_mut() {
                    row.push(cell);
                }
            }
            TagEnd::TableHead | TagEnd::TableRow => {}
            block => self.close_block(block),
        }
    }

    /// The address is always shown, so a link cannot pose as another.
    fn close_link(&mut self) {
        self.styles.pop();
        let Some(address) = self.link_addresses.pop() else {
            return;
        };

        let is_shown = self.text.last().is_some_and(|text| text.content == address);
        if !is_shown {
            self.add_text(&format!(" ({address})"), self.theme.dim);
        }
    }

    fn close_block(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Table => self.flush_table(),
            TagEnd::CodeBlock => self.flush_code(),
            _ => self.flush_text(),
        }

        match tag {
            TagEnd::Heading(_) => {
                self.styles.pop();
            }
            TagEnd::List(_) => {
                self.lists.pop();
            }
            TagEnd::Item | TagEnd::BlockQuote(_) => {
                self.margins.pop();
            }
            _ => {}
        }

        // The items of a tight list are not paragraphs, and have no gaps between them.
        if self.lists.is_empty() || tag == TagEnd::Paragraph {
            self.needs_gap = true;
        }
    }

    fn flush_text(&mut self) {
        if !self.text.is_empty() {
            let text = mem::take(&mut self.text);
            self.add_lines(wrap::spans(&text, self.room()));
        }
    }

    fn flush_table(&mut self) {
        let rows = mem::take(&mut self.table_rows);
        let lines = table::lines(&rows, &self.table_aligns, self.room(), self.theme);
        self.add_lines(lines);
    }

    fn flush_code(&mut self) {
        let source: String = self.text.drain(..).map(|span| span.content).collect();
        let language = mem::take(&mut self.code_language);

        let bar = Span::styled("│ ", self.theme.border);
        let width = self.room().saturating_sub(bar.width());
        let lines = code(&source, &language, width, self.theme);
        self.add_lines(wrap::indent(lines, bar));
    }

    fn shown_margins(&self) -> impl Iterator<Item = &Margin> {
        self.margins.iter().take(self.width / WIDTH_PER_LEVEL)
    }

    /// What starts a line that is not the first of any open item.
    fn continuation(&self) -> Vec<Span<'static>> {
        self.shown_margins()
            .map(|margin| margin.later_lines.clone())
            .collect()
    }

    /// The width inside the margins.
    fn room(&self) -> usize {
        let widths = self
            .shown_margins()
            .map(|margin| margin.later_lines.width());
        self.width.saturating_sub(widths.sum())
    }

    fn add_pending_gap(&mut self) {
        if self.needs_gap && !self.lines.is_empty() {
            self.lines.push(self.continuation().into());
        }
        self.needs_gap = false;
    }

    fn add_lines(&mut self, lines: Lines) {
        self.add_pending_gap();
        if lines.is_empty() {
            return;
        }

        let first: Vec<Span> = self
            .shown_margins()
            .map(|margin| margin.next_line.clone())
            .collect();
        let lines = wrap::hang(lines, &first, &self.continuation());
        self.lines.extend(lines);

        // An item's marker is drawn once.
        for margin in &mut self.margins {
            margin.next_line.clone_from(&margin.later_lines);
        }
    }
}

fn align(alignment: Alignment) -> Align {
    match alignment {
        Alignment::Right => Align::Right,
        Alignment::None | Alignment::Left | Alignment::Center => Align::Left,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "\
        # Title\nSome **bold** and [a link](https://example.org).\n\n\
        1. one\n   - nested item that wraps around\n2. two\n\n\
        > quoted\n\n\
        | name | n |\n|---|--:|\n| 日本 | 1 |\n| b | 200 |\n\n\
        ```rust\nlet x = 1;\n```\n";
    const RUST: &str = "/* a\nb */ fn main() {}\n";

    fn drawn(source: &str) -> Vec<String> {
        let lines = lines(source, 28, &Theme::default());
        lines.iter().map(ToString::to_string).collect()
    }

    fn code_theme() -> Theme {
        Theme {
            keyword: Style::new().bold(),
            comment: Style::new().italic(),
            ..Theme::default()
        }
    }

    #[test]
    fn every_kind_of_block() {
        let lines = drawn(SAMPLE);
        let drawn: Vec<&str> = lines.iter().map(|line| line.trim_end()).collect();
        insta::assert_snapshot!(drawn.join("\n"));
    }

    #[test]
    fn code_blocks_are_found_among_other_blocks() {
        assert_eq!(code_blocks(SAMPLE), ["let x = 1;\n"]);
    }

    #[test]
    fn a_code_block_keeps_its_lines() {
        let lines = drawn("```python\nif a:\n    b\n\nc\n```");
        assert_eq!(lines, ["│ if a:", "│     b", "│ ", "│ c"]);
    }

    #[test]
    fn highlighting_carries_on_from_line_to_line() {
        let theme = code_theme();
        let spans = &code(RUST, "rust", 40, &theme)[1].spans;

        assert_eq!(spans[0].style, theme.comment);
        assert!(spans.contains(&Span::styled("fn", theme.keyword)));
    }

    #[test]
    fn code_is_highlighted_the_same_however_it_streamed_in() {
        let theme = code_theme();
        let whole = code(RUST, "rust", 40, &theme);

        // Under another name, so that it does not go on from the parse above.
        let mut streamed = Vec::new();
        for end in 1..=RUST.len() {
            streamed = code(&RUST[..end], "rs", 40, &theme);
        }
        assert_eq!(streamed, whole);
    }
}
