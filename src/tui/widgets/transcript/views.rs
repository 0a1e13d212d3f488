//! Chooses how a block's text is drawn: by the first view that matches it. The user's views come
//! first, then those of `views.toml`.

use std::sync::LazyLock;

use ratatui::style::Style;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{block::Block, call::TrackedCall};
use crate::{
    config::{Config, View, ViewStyle},
    message::{Pattern, Subject},
    text::template::{self, TemplateError},
    tui::{
        theme::Theme,
        widgets::{
            markdown, value,
            wrap::{self, Lines},
        },
    },
};

/// A longer text is drawn plainly, since any other view would have to read all of it.
const MOST_STYLED_BYTES: usize = 256 * 1024;

static BUILT_IN: LazyLock<Vec<View>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct File {
        views: Vec<View>,
    }

    // The file is compiled in, and a test shows that it parses.
    toml::from_str::<File>(include_str!("views.toml"))
        .map(|file| file.views)
        .unwrap_or_default()
});

/// The user's views, in order.
#[derive(Default)]
pub struct Views(Vec<UserView>);

struct UserView {
    view: View,
    /// Where it stands in the configuration.
    origin: String,
}

/// The view that a block matched.
pub struct MatchedView<'a> {
    view: &'a View,
    origin: &'a str,
    /// What the view's pattern captured, for its template.
    captures: Map<String, Value>,
}

/// Why a text cannot be drawn in its view.
#[derive(Debug, thiserror::Error)]
pub enum ViewError {
    #[error("the text is too long")]
    TooLong,
    #[error("the text is not JSON")]
    NotJson(#[from] serde_json::Error),
    #[error("the text is not a list of objects")]
    NotTabular,
    #[error(transparent)]
    Template(#[from] TemplateError),
}

impl Views {
    pub fn new(config: &Config) -> Self {
        let views = config.views.iter().cloned().zip(config.origins("views"));
        let views = views.map(|(view, (_, origin))| UserView { view, origin });
        Self(views.collect())
    }

    pub(super) fn choose(&self, block: &Block) -> Option<MatchedView<'_>> {
        if !block.takes_view() {
            return None;
        }
        let subject = block.subject();

        let mut users = self.0.iter();
        let matched = users.find_map(|user| MatchedView::new(&user.view, &user.origin, &subject));
        if matched.is_some() || subject.text.len() > MOST_STYLED_BYTES {
            return matched;
        }

        BUILT_IN
            .iter()
            .find_map(|view| MatchedView::new(view, "built in", &subject))
    }

    /// Whether `block` passes `filter`, and no view hides it.
    pub(super) fn shows(&self, block: &Block, filter: Option<&Pattern>) -> bool {
        filter.is_none_or(|filter| filter.matches(&block.subject())) && !self.hides(block)
    }

    fn hides(&self, block: &Block) -> bool {
        // Matching reads the text, so it is skipped where no view could hide anything.
        if self
            .0
            .iter()
            .all(|user| user.view.show != ViewStyle::Hidden)
        {
            return false;
        }
        self.choose(block)
            .is_some_and(|matched| matched.view.show == ViewStyle::Hidden)
    }

    /// Says which view draws `block`.
    pub fn explain(&self, block: &Block) -> String {
        let Some(matched) = self.choose(block) else {
            return "Drawn as plain text: no view matches".to_owned();
        };
        let style = format!("{:?}", matched.view.show).to_lowercase();
        format!("Drawn as {style} by {}", matched.name())
    }
}

impl<'a> MatchedView<'a> {
    fn new(view: &'a View, origin: &'a str, subject: &Subject) -> Option<Self> {
        Some(Self {
            view,
            origin,
            captures: view.when.captures(subject)?,
        })
    }

    pub fn is_collapsed(&self) -> bool {
        self.view.show == ViewStyle::Collapsed
    }

    pub fn name(&self) -> String {
        let file_and_line = self.origin.rsplit('/').next().unwrap_or_default();
        match &self.view.name {
            Some(name) => format!("the view “{name}” ({file_and_line})"),
            None => format!("the view at {file_and_line}"),
        }
    }

    /// The block's text in this view.
    pub fn draw(&self, block: &Block, width: usize, theme: &Theme) -> Result<Lines, ViewError> {
        let text = block.text();
        match self.view.show {
            ViewStyle::Template => {
                let source = self.view.template.as_deref().unwrap_or_default();
                let filled = template::render(source, &self.template_values(block))?;
                Ok(wrap::text(filled.trim_end(), Style::new(), width))
            }
            _ if text.len() > MOST_STYLED_BYTES => Err(ViewError::TooLong),
            ViewStyle::Table => {
                let parsed = serde_json::from_str(text)?;
                value::tabulate(&parsed, width, theme).ok_or(ViewError::NotTabular)
            }
            ViewStyle::Json => Ok(value::tree(&serde_json::from_str(text)?, width, theme)),
            ViewStyle::Diff => Ok(value::diff(text, width, theme)),
            ViewStyle::Code => {
                let language = self.view.language.as_deref().unwrap_or_default();
                Ok(markdown::code(text, language, width, theme))
            }
            ViewStyle::Markdown => Ok(markdown::lines(text, width, theme)),
            ViewStyle::Plain | ViewStyle::Collapsed | ViewStyle::Hidden => {
                Ok(wrap::text(text, Style::new(), width))
            }
        }
    }

    fn template_values(&self, block: &Block) -> Value {
        let subject = block.subject();
        let output: Value =
            serde_json::from_str(subject.text).unwrap_or_else(|_| subject.text.into());

        let mut values = json!({
            "text": subject.text,
            "output": output,
            "arguments": block.as_call().map(TrackedCall::arguments),
            "tool": subject.tool,
            "agent": subject.agent,
            "mode": subject.mode,
        });
        for (name, captured) in &self.captures {
            values[name] = captured.clone();
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_views_parse() {
        assert!(!BUILT_IN.is_empty());
    }
}
