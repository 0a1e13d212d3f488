//! Colours code by the theme's roles.
//!
//! A code block that is streaming in is drawn again as it grows. So the last few blocks are kept as
//! far as their last whole line, and parsing goes on from there.

use std::{cell::RefCell, sync::LazyLock};

use ratatui::{style::Style, text::Span};
use syntect::{
    easy::ScopeRegionIterator,
    parsing::{ParseState, ScopeStack, SyntaxReference, SyntaxSet},
};

use crate::tui::theme::Theme;

/// Beyond these, highlighting would hold up a frame.
const MOST_LINE_BYTES: usize = 1000;
const MOST_LINES: usize = 1500;

const CACHED_BLOCKS: usize = 12;

static SYNTAXES: LazyLock<SyntaxSet> = LazyLock::new(SyntaxSet::load_defaults_newlines);

thread_local! {
    /// The latest first.
    static CACHE: RefCell<Vec<ParsedBlock>> = const { RefCell::new(Vec::new()) };
}

/// Picks a style from a theme. The cache holds these, so it outlasts a change of theme.
type StyleOf = fn(&Theme) -> Style;

const UNSTYLED: StyleOf = |_| Style::new();

/// By the start of a scope's name. The first match wins.
const SCOPE_STYLES: [(&str, StyleOf); 8] = [
    ("comment", |theme| theme.comment),
    ("string", |theme| theme.string),
    ("constant", |theme| theme.number),
    ("keyword.operator", UNSTYLED),
    ("keyword", |theme| theme.keyword),
    ("storage", |theme| theme.keyword),
    ("entity.name", |theme| theme.function),
    ("support", |theme| theme.code),
];

pub fn code(source: &str, language: &str, theme: &Theme) -> Vec<Span<'static>> {
    let language = nearest_known(language);
    let Some(syntax) = syntax_for(source, language) else {
        return vec![Span::raw(source.to_owned())];
    };

    let last_line_start = source.rfind('\n').map_or(0, |end| end + 1);
    let (whole_lines, last_line) = source.split_at(last_line_start);

    let mut block =
        take_cached(language, whole_lines).unwrap_or_else(|| ParsedBlock::new(language, syntax));
    for line in whole_lines[block.source.len()..].split_inclusive('\n') {
        block.parse_line(line);
    }
    cache(block.clone());
    block.parse_line(last_line);

    let tokens = block.tokens.into_iter();
    tokens
        .map(|(text, style_of)| Span::styled(text, style_of(theme)))
        .collect()
}

/// Maps a language that has no grammar to one that is close.
fn nearest_known(language: &str) -> &str {
    match language {
        "ts" | "typescript" | "tsx" | "jsx" => "js",
        "shell" | "zsh" | "console" => "bash",
        other => other,
    }
}

fn syntax_for(source: &str, language: &str) -> Option<&'static SyntaxReference> {
    if language.is_empty() || source.lines().nth(MOST_LINES).is_some() {
        return None;
    }
    SYNTAXES.find_syntax_by_token(language)
}

/// Takes a block that `source` starts with out of the cache.
fn take_cached(language: &str, source: &str) -> Option<ParsedBlock> {
    CACHE.with_borrow_mut(|blocks| {
        let index = blocks
            .iter()
            .position(|block| block.language == language && source.starts_with(&block.source))?;
        Some(blocks.remove(index))
    })
}

fn cache(block: ParsedBlock) {
    CACHE.with_borrow_mut(|blocks| {
        blocks.insert(0, block);
        blocks.truncate(CACHED_BLOCKS);
    });
}

/// A code block as far as it has been parsed.
#[derive(Clone)]
struct ParsedBlock {
    language: String,
    source: String,
    parser: ParseState,
    scopes: ScopeStack,
    tokens: Vec<(String, StyleOf)>,
}

impl ParsedBlock {
    fn new(language: &str, syntax: &SyntaxReference) -> Self {
        Self {
            language: language.to_owned(),
            source: String::new(),
            parser: ParseState::new(syntax),
            scopes: ScopeStack::new(),
            tokens: Vec::new(),
        }
    }

    fn parse_line(&mut self, line: &str) {
        self.source.push_str(line);

        // A grammar's mistake costs only colour, here and below.
        if line.len() <= MOST_LINE_BYTES
            && let Ok(changes) = self.parser.parse_line(line, &SYNTAXES)
        {
            for (text, change) in ScopeRegionIterator::new(&changes, line) {
                let _ = self.scopes.apply(change);
                if !text.is_empty() {
                    self.tokens.push((text.to_owned(), self.current_style()));
                }
            }
        } else {
            self.tokens.push((line.to_owned(), UNSTYLED));
        }
    }

    /// That of the innermost scope which has one.
    fn current_style(&self) -> StyleOf {
        for scope in self.scopes.as_slice().iter().rev() {
            let name = scope.build_string();
            for (prefix, style_of) in SCOPE_STYLES {
                if name.starts_with(prefix) {
                    return style_of;
                }
            }
        }
        UNSTYLED
    }
}
