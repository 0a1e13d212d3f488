//! Chooses how a block is drawn: by the first rule that matches it.

use std::sync::LazyLock;

use ratatui::style::Style;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Block, Content};
use crate::{
    config::{Config, Show, View},
    text::template,
    tui::{
        theme::Theme,
        widgets::{markdown, value, wrap, wrap::Lines},
    },
};

/// A longer text is drawn plainly, since any other view would have to read all of it.
const LARGEST_STYLED: usize = 256 * 1024;

static BUILT_IN: LazyLock<Vec<View>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct File {
        views: Vec<View>,
    }
    toml::from_str::<File>(include_str!("views.toml"))
        .map(|file| file.views)
        .unwrap_or_default()
});

/// The user's rules, each with where it stands.
#[derive(Default)]
pub struct Views(Vec<(View, String)>);

pub struct Chosen<'a> {
    pub view: &'a View,
    place: &'a str,
    captures: Map<String, Value>,
}

impl Views {
    pub fn new(config: &Config) -> Self {
        let places = config.origins("views").map(|(_, place)| place);
        Self(config.views.iter().cloned().zip(places).collect())
    }

    pub fn choose(&self, block: &Block) -> Option<Chosen<'_>> {
        let subject = block.has_view().then(|| block.subject())?;
        let built_in = BUILT_IN
            .iter()
            .filter(|_| subject.text.len() <= LARGEST_STYLED)
            .map(|view| (view, "built in"));
        let mut rules = self
            .0
            .iter()
            .map(|(view, place)| (view, place.as_str()))
            .chain(built_in);
        rules.find_map(|(view, place)| {
            Some(Chosen {
                view,
                place,
                captures: view.when.captures(&subject)?,
            })
        })
    }

    pub fn hides(&self, block: &Block) -> bool {
        self.0.iter().any(|(view, _)| view.show == Show::Hidden)
            && self
                .choose(block)
                .is_some_and(|chosen| chosen.view.show == Show::Hidden)
    }

    pub fn explain(&self, block: &Block) -> String {
        match self.choose(block) {
            Some(chosen) => {
                format!(
                    "Drawn as {} by {}",
                    format!("{:?}", chosen.view.show).to_lowercase(),
                    chosen.name()
                )
            }
            None => "Drawn as plain text: no view matches".to_owned(),
        }
    }
}

impl Chosen<'_> {
    fn name(&self) -> String {
        let place = self.place.rsplit('/').next().unwrap_or_default();
        self.view.name.as_ref().map_or_else(
            || format!("the view at {place}"),
            |name| format!("the view “{name}” ({place})"),
        )
    }

    /// The block's text in this view, or why it cannot be drawn so.
    pub fn draw(&self, block: &Block, width: usize, theme: &Theme) -> Result<Lines, String> {
        let text = block.text();
        let parsed =
            || serde_json::from_str::<Value>(text).map_err(|_| "the text is not JSON".to_owned());
        let lines = match self.view.show {
            Show::Template => {
                let filled = template::render(
                    self.view.template.as_deref().unwrap_or_default(),
                    &self.values(block),
                );
                filled
                    .map(|text| wrap::text(text.trim_end(), Style::new(), width))
                    .map_err(String::from)
            }
            _ if text.len() > LARGEST_STYLED => Err("the text is too long".to_owned()),
            Show::Table => parsed().and_then(|parsed| {
                value::tabulate(&parsed, width, theme)
                    .ok_or("the text is not a list of objects".into())
            }),
            Show::Json => parsed().map(|parsed| value::tree(&parsed, width, theme)),
            Show::Diff => Ok(value::diff(text, width, theme)),
            Show::Code => Ok(markdown::code(
                text,
                self.view.language.as_deref().unwrap_or_default(),
                width,
                theme,
            )),
            Show::Markdown => Ok(markdown::lines(text, width, theme)),
            Show::Plain | Show::Collapsed | Show::Hidden => {
                Ok(wrap::text(text, Style::new(), width))
            }
        };
        lines.map_err(|problem| format!("Shown plainly, as {} failed: {problem}", self.name()))
    }

    fn values(&self, block: &Block) -> Value {
        let subject = block.subject();
        let output =
            serde_json::from_str(subject.text).unwrap_or_else(|_| Value::from(subject.text));
        let arguments = if let Content::Call(call) = &block.content {
            call.arguments()
        } else {
            Value::Null
        };
        let mut values = json!({"text": subject.text, "output": output, "arguments": arguments, "tool": subject.tool, "agent": subject.agent, "mode": subject.mode});
        self.captures
            .iter()
            .for_each(|(name, caught)| values[name] = caught.clone());
        values
    }
}
