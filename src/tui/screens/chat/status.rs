//! The chat's two single lines: the open sessions above, and the status below.

use std::time::Duration;

use ratatui::{
    style::Style,
    text::{Line, Span},
};

use super::tab::Tab;
use crate::{
    config::Config,
    message::Usage,
    text::{excerpt, thousands},
    tui::{chrome::total_width, theme::Theme, widgets::wrap},
};

/// From this share of the context on, in percent, the figure stands out.
const NEARLY_FULL: u64 = 75;
const SPINNER: [&str; 4] = ["◐", "◓", "◑", "◒"];
const SPINNER_FRAME_MS: u128 = 200;

/// The most characters shown of a name, of the breakpoints, and of a session's title.
const NAME_LENGTH: usize = 20;
const BREAKPOINTS_LENGTH: usize = 24;
const TITLE_LENGTH: usize = 30;

pub fn session_bar(shown: &Tab, others: &[Tab], width: usize, theme: &Theme) -> Line<'static> {
    // Each title leaves room for its sign and for the bar before it.
    let share = width / (others.len() + 1);
    let room = share.saturating_sub(5).clamp(4, TITLE_LENGTH);

    let mut spans = vec![Span::styled(
        format!(" {}", tab_label(shown, room)),
        Style::new().bold(),
    )];
    for tab in others {
        spans.push(Span::styled(
            format!(" │ {}", tab_label(tab, room)),
            theme.dim,
        ));
    }
    Line::from(spans)
}

fn tab_label(tab: &Tab, room: usize) -> String {
    let sign = if !tab.waiting.is_empty() {
        "? "
    } else if tab.is_busy() {
        "● "
    } else {
        ""
    };
    let title = match tab.info.title.as_str() {
        "" => "new session",
        title => title,
    };

    format!("{sign}{}", wrap::clip(title, room))
}

/// The session's settings on the left, and its figures on the right.
pub fn line(tab: &Tab, config: &Config, width: usize, theme: &Theme) -> Line<'static> {
    let mut left = settings(tab, config, theme);
    let right = figures(tab, theme);
    let filter = tab.filter.as_ref().map(|filter| {
        wrap::span(
            format!(" · only {}", excerpt(filter, NAME_LENGTH)),
            theme.warning,
        )
    });

    // The model's name gets the room that is left.
    let used = total_width(&left) + total_width(&right) + total_width(filter.as_slice());
    let model = tab
        .info
        .model_name(config)
        .unwrap_or_else(|_| "no model; /setup".to_owned());
    let model = wrap::clip(&model, width.saturating_sub(used + 4));

    left.push(Span::styled(format!(" · {model}"), theme.dim));
    left.extend(filter);
    wrap::spread(left, right, width)
}

fn settings(tab: &Tab, config: &Config, theme: &Theme) -> Vec<Span<'static>> {
    let agent = excerpt(&tab.info.agent, NAME_LENGTH);
    let mut spans = vec![wrap::span(format!(" {agent}"), theme.dim)];

    if let Some(mode) = &tab.info.mode {
        let mode = excerpt(mode, NAME_LENGTH);
        spans.push(wrap::span(format!(" · {mode} mode"), theme.warning));
    }
    if let Some(effort) = tab.info.effort(config) {
        spans.push(Span::styled(format!(" · {effort} effort"), theme.dim));
    }
    if let Some(breakpoints) = tab.policy.summary() {
        let breakpoints = excerpt(&breakpoints, BREAKPOINTS_LENGTH);
        spans.push(wrap::span(format!(" · {breakpoints}"), theme.warning));
    }
    spans
}

fn figures(tab: &Tab, theme: &Theme) -> Vec<Span<'static>> {
    let mut spans = Vec::new();

    if !tab.transcript.is_following() {
        spans.push(Span::styled("↓ more below  ", theme.accent));
    }
    if let Some(started) = tab.busy_since
        && tab.waiting.is_empty()
    {
        spans.push(Span::styled(clock(started.elapsed()), theme.accent));
    }
    if let Some(percent) = tab.gauge.percent() {
        let style = if percent >= NEARLY_FULL {
            theme.warning
        } else {
            theme.dim
        };
        spans.push(Span::styled(format!("context {percent}% · "), style));
    }

    spans.push(Span::styled(tokens_and_cost(&tab.total_usage), theme.dim));
    spans
}

fn clock(elapsed: Duration) -> String {
    let frame = (elapsed.as_millis() / SPINNER_FRAME_MS) as usize % SPINNER.len();
    format!("{} {} s  ", SPINNER[frame], elapsed.as_secs())
}

fn tokens_and_cost(usage: &Usage) -> String {
    let tokens = thousands(usage.tokens());
    let Some(cost) = usage.cost else {
        return format!("{tokens} tokens ");
    };

    let or_more = if usage.unpriced_tokens > 0 { "+" } else { "" };
    format!("{tokens} tokens · ${cost:.4}{or_more} ")
}
