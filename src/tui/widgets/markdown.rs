//! Markdown as lines. Any prefix of a text renders, so it can be drawn as it streams.

use pulldown_cmark::{Alignment, CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use ratatui::{style::Style, text::Span};

use super::{
    highlight, table,
    wrap::{self, Lines},
};
use crate::tui::theme::Theme;

fn parse(source: &str) -> Parser<'_> {
    Parser::new_ext(
        source,
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS,
    )
}

pub fn lines(source: &str, width: usize, theme: &Theme) -> Lines {
    let mut writer = Writer {
        theme,
        width,
        page: Page::default(),
    };
    parse(&crate::text::safe::clean(source)).for_each(|event| writer.take(event));
    writer.flush();
    writer.page.lines
}

pub fn code(source: &str, language: &str, width: usize, theme: &Theme) -> Lines {
    wrap::spans(
        &highlight::code(source.trim_end_matches('\n'), language, theme),
        width,
    )
}

/// The source of each code block.
pub fn code_blocks(source: &str) -> Vec<String> {
    let (mut blocks, mut open) = (Vec::new(), None::<String>);
    for event in parse(source) {
        match event {
            Event::Start(Tag::CodeBlock(_)) => open = Some(String::new()),
            Event::Text(text) => open.iter_mut().for_each(|block| block.push_str(&text)),
            Event::End(TagEnd::CodeBlock) => blocks.extend(open.take()),
            _ => {}
        }
    }
    blocks
}

struct Writer<'a> {
    theme: &'a Theme,
    width: usize,
    page: Page,
}

#[derive(Default)]
struct Page {
    lines: Lines,
    /// The paragraph or cell being gathered.
    spans: Vec<Span<'static>>,
    styles: Vec<Style>,
    /// For each open quote and list item: what starts its next line, and every line after that.
    margins: Vec<(Span<'static>, Span<'static>)>,
    /// For each open list, its next number.
    lists: Vec<Option<u64>>,
    links: Vec<String>,
    language: String,
    rows: Vec<Vec<table::Cell>>,
    right: Vec<bool>,
    wants_gap: bool,
}

impl Writer<'_> {
    fn take(&mut self, event: Event) {
        match event {
            Event::Start(tag) => self.open(tag),
            Event::End(tag) => self.close(tag),
            Event::Code(text) => self.say(&text, self.theme.code),
            Event::Text(text) | Event::Html(text) | Event::InlineHtml(text) => {
                self.say(&text, Style::new())
            }
            // Models mean their line breaks.
            Event::SoftBreak | Event::HardBreak => self.say("\n", Style::new()),
            Event::TaskListMarker(done) => {
                self.say(if done { "[x] " } else { "[ ] " }, self.theme.dim)
            }
            Event::Rule => {
                self.flush();
                self.put(vec![
                    Span::styled("─".repeat(self.room()), self.theme.border).into(),
                ]);
                self.page.wants_gap = true;
            }
            _ => {}
        }
    }

    fn say(&mut self, text: &str, style: Style) {
        let around = self
            .page
            .styles
            .iter()
            .fold(Style::new(), |all, style| all.patch(*style));
        self.page
            .spans
            .push(Span::styled(text.to_owned(), around.patch(style)));
    }

    fn open(&mut self, tag: Tag) {
        let theme = self.theme;
        match tag {
            Tag::Emphasis => self.page.styles.push(Style::new().italic()),
            Tag::Strong => self.page.styles.push(Style::new().bold()),
            Tag::Strikethrough => self.page.styles.push(Style::new().crossed_out()),
            Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. } => {
                self.page.styles.push(theme.link);
                self.page.links.push(dest_url.into_string());
            }
            Tag::TableHead | Tag::TableRow => self.page.rows.push(Vec::new()),
            block => {
                self.flush();
                let page = &mut self.page;
                match block {
                    Tag::Heading { .. } => page.styles.push(theme.heading),
                    Tag::List(first) => page.lists.push(first),
                    Tag::Table(columns) => {
                        page.right = columns
                            .iter()
                            .map(|column| *column == Alignment::Right)
                            .collect()
                    }
                    Tag::CodeBlock(CodeBlockKind::Fenced(info)) => {
                        page.language = info.split([' ', ',']).next().unwrap_or_default().to_owned()
                    }
                    Tag::BlockQuote(_) => self.indent(Span::styled("▎ ", theme.dim), true),
                    Tag::Item => {
                        let number = page
                            .lists
                            .last_mut()
                            .and_then(Option::as_mut)
                            .map(|next| std::mem::replace(next, *next + 1));
                        self.indent(
                            Span::styled(
                                number.map_or("• ".to_owned(), |number| format!("{number}. ")),
                                theme.accent,
                            ),
                            false,
                        );
                    }
                    _ => {}
                }
            }
        }
    }

    fn indent(&mut self, marker: Span<'static>, repeats: bool) {
        self.put(Vec::new());
        let rest = if repeats {
            marker.clone()
        } else {
            Span::raw(" ".repeat(marker.width()))
        };
        self.page.margins.push((marker, rest));
    }

    fn close(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Emphasis | TagEnd::Strong | TagEnd::Strikethrough => {
                self.page.styles.pop();
                return;
            }
            TagEnd::Link | TagEnd::Image => {
                self.page.styles.pop();
                // The address is always shown, so a link cannot pose as another.
                let url = self.page.links.pop().filter(|url| {
                    self.page
                        .spans
                        .last()
                        .is_none_or(|text| text.content != *url)
                });
                return url
                    .into_iter()
                    .for_each(|url| self.say(&format!(" ({url})"), self.theme.dim));
            }
            TagEnd::TableCell => {
                let cell = std::mem::take(&mut self.page.spans);
                return self
                    .page
                    .rows
                    .last_mut()
                    .into_iter()
                    .for_each(|row| row.push(cell.clone()));
            }
            TagEnd::TableHead | TagEnd::TableRow => return,
            TagEnd::Table => {
                let rows = std::mem::take(&mut self.page.rows);
                self.put(table::lines(
                    &rows,
                    &self.page.right,
                    self.room(),
                    self.theme,
                ));
            }
            TagEnd::CodeBlock => {
                let source: String = self.page.spans.drain(..).map(|span| span.content).collect();
                let lines = code(
                    &source,
                    &std::mem::take(&mut self.page.language),
                    self.room().saturating_sub(2),
                    self.theme,
                );
                let bar = [Span::styled("│ ", self.theme.border)];
                self.put(wrap::hang(lines, &bar, &bar));
            }
            _ => self.flush(),
        }
        let page = &mut self.page;
        match tag {
            TagEnd::Heading(_) => drop(page.styles.pop()),
            TagEnd::List(_) => drop(page.lists.pop()),
            TagEnd::Item | TagEnd::BlockQuote(_) => drop(page.margins.pop()),
            _ => {}
        }
        page.wants_gap |= page.lists.is_empty() || tag == TagEnd::Paragraph;
    }

    /// Deep nesting stops indenting rather than leave no room.
    fn margins(&self) -> impl Iterator<Item = &(Span<'static>, Span<'static>)> {
        self.page.margins.iter().take(self.width / 8)
    }

    fn room(&self) -> usize {
        self.width
            .saturating_sub(self.margins().map(|(_, rest)| rest.width()).sum())
    }

    fn flush(&mut self) {
        if !self.page.spans.is_empty() {
            let spans = std::mem::take(&mut self.page.spans);
            self.put(wrap::spans(&spans, self.room()));
        }
    }

    fn put(&mut self, lines: Lines) {
        let (first, rest): (Vec<_>, Vec<_>) = self.margins().cloned().unzip();
        if std::mem::take(&mut self.page.wants_gap) && !self.page.lines.is_empty() {
            self.page.lines.push(rest.clone().into());
        }
        if !lines.is_empty() {
            self.page
                .margins
                .iter_mut()
                .for_each(|(first, rest)| first.clone_from(rest));
        }
        self.page.lines.extend(wrap::hang(lines, &first, &rest));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "# Title\nSome **bold** and [a link](https://example.org).\n\n1. one\n   - nested item that wraps around\n2. two\n\n> quoted\n\n| name | n |\n|---|--:|\n| 日本 | 1 |\n| b | 200 |\n\n```rust\nlet x = 1;\n```\n";

    #[test]
    fn every_kind_of_block() {
        let drawn: Vec<String> = lines(SAMPLE, 28, &Theme::default())
            .iter()
            .map(|line| line.to_string().trim_end().to_owned())
            .collect();
        insta::assert_snapshot!(drawn.join("\n"));
        assert_eq!(code_blocks(SAMPLE), ["let x = 1;\n"]);
    }

    #[test]
    fn a_code_block_keeps_its_lines() {
        let drawn: Vec<String> = lines("```python\nif a:\n    b\n\nc\n```", 28, &Theme::default())
            .iter()
            .map(ToString::to_string)
            .collect();
        assert_eq!(drawn, ["│ if a:", "│     b", "│ ", "│ c"]);
    }

    #[test]
    fn code_is_highlighted_the_same_however_it_streamed_in() {
        let theme = Theme {
            keyword: Style::new().bold(),
            comment: Style::new().italic(),
            ..Theme::default()
        };
        let source = "/* a\nb */ fn main() {}\n";
        let whole = code(source, "rust", 40, &theme);
        assert!(
            whole[1].spans.contains(&Span::styled("fn", theme.keyword))
                && whole[1].spans[0].style == theme.comment
        );
        let streamed = (1..=source.len())
            .map(|end| code(&source[..end], "rs", 40, &theme))
            .collect::<Vec<_>>()
            .pop();
        assert_eq!(streamed, Some(whole));
    }
}
