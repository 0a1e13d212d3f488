//! Colours code by the theme's roles.

use std::{cell::RefCell, sync::LazyLock};

use ratatui::{style::Style, text::Span};
use syntect::{
    easy::ScopeRegionIterator,
    parsing::{ParseState, ScopeStack, SyntaxSet},
};

use crate::tui::theme::Theme;

/// Beyond these, highlighting would hold up a frame.
const LONGEST_LINE: usize = 1000;
const MOST_LINES: usize = 1500;
const REMEMBERED: usize = 12;

static SYNTAXES: LazyLock<SyntaxSet> = LazyLock::new(SyntaxSet::load_defaults_newlines);

type Role = fn(&Theme) -> Style;

const ROLES: [(&str, Role); 8] = [
    ("comment", |theme| theme.comment),
    ("string", |theme| theme.string),
    ("constant", |theme| theme.number),
    ("keyword.operator", |_| Style::new()),
    ("keyword", |theme| theme.keyword),
    ("storage", |theme| theme.keyword),
    ("entity.name", |theme| theme.function),
    ("support", |theme| theme.code),
];

/// A block as far as it has been parsed, so that one which is streaming in goes on from there.
#[derive(Clone)]
struct Parsed {
    language: String,
    text: String,
    state: (ParseState, ScopeStack),
    pieces: Vec<(Option<Role>, String)>,
}

impl Parsed {
    fn push(&mut self, line: &str) {
        self.text.push_str(line);
        let (state, stack) = &mut self.state;
        let Some(changes) = (line.len() <= LONGEST_LINE)
            .then(|| state.parse_line(line, &SYNTAXES).ok())
            .flatten()
        else {
            return self.pieces.push((None, line.to_owned()));
        };
        for (text, change) in ScopeRegionIterator::new(&changes, line) {
            // A grammar's mistake costs only colour.
            let _ = stack.apply(change);
            if !text.is_empty() {
                let mut scopes = stack
                    .as_slice()
                    .iter()
                    .rev()
                    .map(|scope| scope.build_string());
                let role = scopes.find_map(|scope| {
                    ROLES
                        .iter()
                        .find(|(prefix, _)| scope.starts_with(prefix))
                        .map(|(_, role)| *role)
                });
                self.pieces.push((role, text.to_owned()));
            }
        }
    }
}

pub fn code(source: &str, language: &str, theme: &Theme) -> Vec<Span<'static>> {
    thread_local!(static RECENT: RefCell<Vec<Parsed>> = const { RefCell::new(Vec::new()) });
    let language = match language {
        "ts" | "typescript" | "tsx" | "jsx" => "js",
        "shell" | "zsh" | "console" => "bash",
        other => other,
    };
    let is_plain = language.is_empty() || source.lines().nth(MOST_LINES).is_some();
    let Some(syntax) = (!is_plain)
        .then(|| SYNTAXES.find_syntax_by_token(language))
        .flatten()
    else {
        return vec![Span::raw(source.to_owned())];
    };
    RECENT.with_borrow_mut(|recent| {
        let (whole_lines, rest) = source.split_at(source.rfind('\n').map_or(0, |end| end + 1));
        let known = recent.iter().position(|parsed| {
            parsed.language == language && whole_lines.starts_with(&parsed.text)
        });
        let mut parsed = known.map(|index| recent.remove(index)).unwrap_or_else(|| {
            let state = (ParseState::new(syntax), ScopeStack::new());
            Parsed {
                language: language.to_owned(),
                text: String::new(),
                state,
                pieces: Vec::new(),
            }
        });
        whole_lines[parsed.text.len()..]
            .split_inclusive('\n')
            .for_each(|line| parsed.push(line));
        recent.insert(0, parsed.clone());
        recent.truncate(REMEMBERED);
        parsed.push(rest);
        parsed
            .pieces
            .into_iter()
            .map(|(role, text)| Span::styled(text, role.map_or(Style::new(), |role| role(theme))))
            .collect()
    })
}
