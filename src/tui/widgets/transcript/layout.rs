//! Lays a block out as lines, and caches them.

use ratatui::{
    style::Style,
    text::{Line, Span},
};

use super::{
    block::{Block, BlockContent, CachedLines},
    body::{self, NEVER_FOLDED},
    call::TrackedCall,
    panel,
    views::Views,
};
use crate::{
    config::DEFAULT_AGENT,
    message::{Mark, Pattern, Prompt, StepRecord, StepState},
    text::{count, time},
    tui::{
        layer::Preferences,
        theme::Theme,
        widgets::{
            form::Form,
            wrap::{self, Lines},
        },
    },
};

/// A block's text stands this far in, to the right of its sign.
const GUTTER: &str = "  ";
/// Lines that a folded prompt shows.
const FOLDED_PROMPT_LINES: usize = 20;

impl Block {
    /// Its lines, after a blank one; none at all if it is hidden.
    pub(super) fn lines(
        &mut self,
        width: usize,
        filter: Option<&Pattern>,
        views: &Views,
        prefs: &Preferences,
    ) -> &[Line<'static>] {
        if !self.is_cached_for(width) {
            let mut lines = Vec::new();
            if views.shows(self, filter) {
                let renderer = Renderer {
                    block: self,
                    views,
                    theme: &prefs.theme,
                    width,
                };
                lines.push(Line::default());
                lines.extend(renderer.content(prefs));
                lines.extend(self.mark.map(|mark| mark_line(mark, &prefs.theme)));
            }
            self.cache = Some(CachedLines { width, lines });
        }

        self.cache.as_ref().map_or(&[], |cache| &cache.lines)
    }

    fn is_cached_for(&self, width: usize) -> bool {
        let shows_clock = self.as_call().is_some_and(TrackedCall::is_running);
        let cached_width = self.cache.as_ref().map(|cache| cache.width);
        !shows_clock && cached_width == Some(width)
    }
}

/// A block, with what it takes to lay it out.
struct Renderer<'a> {
    block: &'a Block,
    views: &'a Views,
    theme: &'a Theme,
    width: usize,
}

impl Renderer<'_> {
    fn content(&self, prefs: &Preferences) -> Lines {
        let theme = self.theme;
        match &self.block.content {
            BlockContent::Prompt(prompt) => self.prompt(prompt),
            BlockContent::Reply(_) => self.reply(),
            BlockContent::Notice(_) => self.notice("· ", theme.dim),
            BlockContent::Error(_) => self.notice("✗ ", theme.error),
            BlockContent::Reasoning(text) => self.aside("Reasoning", text),
            BlockContent::Summary(text) => self.aside("Summary of the earlier messages", text),
            BlockContent::Step { record, text } => self.step(record, text),
            BlockContent::Call(call) => {
                panel::lines(self.block, call, self.width, self.views, theme)
            }
            BlockContent::PartialForm { schema, value } => {
                Form::new(schema, Some(value.clone())).into_lines(self.width, prefs)
            }
        }
    }

    fn text_width(&self) -> usize {
        self.width.saturating_sub(GUTTER.len())
    }

    fn body(&self, folded_lines: usize) -> Lines {
        let width = self.text_width();
        body::lines(self.block, width, folded_lines, self.views, self.theme)
    }

    fn prompt(&self, prompt: &Prompt) -> Lines {
        let mut lines = tinted(self.body(FOLDED_PROMPT_LINES), Style::new().bold());
        for file in &prompt.attachments {
            let label = format!("+ {} ({})", file.name, file.media_type);
            lines.extend(wrap::text(&label, self.theme.dim, self.text_width()));
        }
        with_sign("› ", self.theme.heading, lines)
    }

    fn reply(&self) -> Lines {
        let mut lines = Vec::new();
        if self.block.agent != DEFAULT_AGENT {
            let speaker = wrap::clip(&self.block.agent, self.text_width());
            lines.push(wrap::span(speaker, self.theme.heading).into());
        }

        lines.extend(self.body(NEVER_FOLDED));
        with_sign(GUTTER, self.theme.dim, lines)
    }

    fn notice(&self, sign: &'static str, style: Style) -> Lines {
        with_sign(sign, style, tinted(self.body(NEVER_FOLDED), style))
    }

    /// A text that folds down to its title.
    fn aside(&self, title: &str, text: &str) -> Lines {
        let words = count(text.split_whitespace().count(), "word");
        let heading = format!("{} {title} ({words})", self.block.fold_sign());
        let mut lines = vec![Span::styled(heading, self.theme.dim).into()];

        if self.block.unfolded {
            let text = wrap::text(text.trim(), self.theme.dim.italic(), self.text_width());
            lines.extend(wrap::indent(text, Span::raw(GUTTER)));
        }
        lines
    }

    fn step(&self, step: &StepRecord, text: &str) -> Lines {
        let shows_all = self.block.unfolded || step.speaks || step.error.is_some();
        if !shows_all {
            return vec![self.step_heading(step, text)];
        }

        let mut lines = vec![self.step_heading(step, "")];
        if !text.is_empty() {
            lines.extend(with_sign(GUTTER, self.theme.dim, self.body(NEVER_FOLDED)));
        }
        lines
    }

    /// A step's name, time and tokens, and as much of `preview` as fits.
    fn step_heading(&self, step: &StepRecord, preview: &str) -> Line<'static> {
        let theme = self.theme;
        let sign = match step.state {
            StepState::Done => Span::styled("✓ ", theme.ok),
            StepState::Failed => Span::styled("✗ ", theme.error),
            _ => Span::styled("· ", theme.warning),
        };
        let state = match step.state {
            StepState::Done => time::short_duration(step.duration_ms),
            _ => step.state.word().to_owned(),
        };
        let tokens = match step.usage.tokens() {
            0 => String::new(),
            tokens => format!(", {}", count(tokens, "token")),
        };

        let name = wrap::clip(&step.step, self.width / 2);
        let room = self.text_width().saturating_sub(wrap::width(&name));
        let details = wrap::clip(&format!("  {state}{tokens}  {preview}"), room);
        Line::from(vec![
            sign,
            Span::styled(name, theme.heading),
            Span::styled(details, theme.dim),
        ])
    }
}

fn mark_line(mark: Mark, theme: &Theme) -> Line<'static> {
    let text = if mark == Mark::Pinned {
        "  [pinned in the context]"
    } else {
        "  [left out of the context]"
    };
    Span::styled(text, theme.warning).into()
}

/// Puts `sign` in the gutter of the first line.
fn with_sign(sign: &'static str, style: Style, lines: Lines) -> Lines {
    wrap::hang(lines, &[Span::styled(sign, style)], &[Span::raw(GUTTER)])
}

/// Lays `style` under the spans' own.
fn tinted(mut lines: Lines, style: Style) -> Lines {
    for span in lines.iter_mut().flat_map(|line| &mut line.spans) {
        span.style = style.patch(span.style);
    }
    lines
}
