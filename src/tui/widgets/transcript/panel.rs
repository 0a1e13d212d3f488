//! Draws a tool call as a box: its name and status on top, its arguments and output inside.
//!
//! ```text
//! ╭ ▸ read ─────── ✓ done 3ms ╮
//! │ path: "notes.txt"         │
//! │ Buy milk.                 │
//! ╰───────────────────────────╯
//! ```

use ratatui::text::{Line, Span};
use serde_json::Value;

use super::{
    block::Block,
    body::{self, FOLDED_BYTES},
    call::{CallState, TrackedCall},
    views::Views,
};
use crate::{
    message::{Outcome, ToolResult},
    text::time,
    tui::{
        theme::Theme,
        widgets::{
            value,
            wrap::{self, Lines},
        },
    },
};

/// Lines of output that a folded panel shows.
const FOLDED_OUTPUT_LINES: usize = 6;
/// The cells of the two sides, each a border and a space.
const SIDES_WIDTH: usize = 4;
const CORNERS_WIDTH: usize = 2;
/// The cells of the top line besides the name, the status and the rule that fills it up.
const TOP_TRIM_WIDTH: usize = 10;
/// A long name is clipped to leave this much of that rule, but never below `NARROWEST_NAME`.
const SHORTEST_FILL: usize = 2;
const NARROWEST_NAME: usize = 4;

/// The panel of `call`, which is the content of `block`.
pub fn lines(
    block: &Block,
    call: &TrackedCall,
    width: usize,
    views: &Views,
    theme: &Theme,
) -> Lines {
    let inner_width = width.saturating_sub(SIDES_WIDTH);

    let mut inside = argument_lines(block, &call.arguments(), inner_width, theme);
    if call.is_running() && !call.progress.is_empty() {
        inside.push(Span::raw(wrap::clip(&call.progress, inner_width)).into());
    }
    if let Some(result) = call.result() {
        if block.unfolded && !inside.is_empty() {
            inside.push(Span::styled("┄".repeat(inner_width), theme.border).into());
        }
        inside.extend(result_lines(block, result, inner_width, views, theme));
    }

    let mut lines = vec![top_line(block, call, width, theme)];
    for line in inside {
        lines.push(between_sides(line, inner_width, theme));
    }
    let bottom = format!("╰{}╯", "─".repeat(width.saturating_sub(CORNERS_WIDTH)));
    lines.push(Span::styled(bottom, theme.border).into());
    lines
}

fn top_line(block: &Block, tracked: &TrackedCall, width: usize, theme: &Theme) -> Line<'static> {
    let status = status(&tracked.state, theme);
    let room = width.saturating_sub(TOP_TRIM_WIDTH + status.width());
    let name_width = room.saturating_sub(SHORTEST_FILL).max(NARROWEST_NAME);
    let name = wrap::clip(&tracked.call.name, name_width);
    let fill = "─".repeat(room.saturating_sub(wrap::width(&name)));

    Line::from(vec![
        Span::styled("╭ ", theme.border),
        Span::styled(format!("{} {name}", block.fold_sign()), theme.heading),
        Span::styled(format!(" {fill}── "), theme.border),
        status,
        Span::styled(" ╮", theme.border),
    ])
}

fn status(state: &CallState, theme: &Theme) -> Span<'static> {
    match state {
        CallState::Queued => Span::styled("· waiting", theme.dim),
        CallState::WaitingForUser => Span::styled("? waits for you", theme.warning),
        CallState::Running(since) => {
            let elapsed = time::short_duration(since.elapsed().as_millis() as u64);
            Span::styled(format!("● running {elapsed}"), theme.accent)
        }
        CallState::Ended(result) => ended_status(result, theme),
        CallState::Abandoned => Span::styled("⊘ no result", theme.warning),
    }
}

fn ended_status(result: &ToolResult, theme: &Theme) -> Span<'static> {
    let (sign, style) = match result.outcome {
        Outcome::Done => ("✓", theme.ok),
        Outcome::Failed | Outcome::Invalid => ("✗", theme.error),
        Outcome::Refused | Outcome::Cancelled => ("⊘", theme.warning),
    };
    let intervention = if result.by_hand {
        "by hand, "
    } else if result.edited_arguments.is_some() {
        "edited, "
    } else {
        ""
    };
    let duration = match result.duration_ms {
        Some(milliseconds) => format!(" {}", time::short_duration(milliseconds)),
        None => String::new(),
    };

    let outcome = result.outcome.word();
    Span::styled(format!("{sign} {intervention}{outcome}{duration}"), style)
}

/// A tree when the block is unfolded, and otherwise one line.
fn argument_lines(block: &Block, arguments: &Value, width: usize, theme: &Theme) -> Lines {
    let summary = match arguments {
        Value::Object(fields) if fields.is_empty() => return Vec::new(),
        _ if block.unfolded => return value::tree(arguments, width, theme),
        Value::Object(fields) => {
            let pairs: Vec<String> = fields
                .iter()
                .map(|(name, value)| format!("{name}: {value}"))
                .collect();
            pairs.join(", ")
        }
        other => other.to_string(),
    };
    vec![Span::styled(wrap::clip(&summary, width), theme.dim).into()]
}

fn result_lines(
    block: &Block,
    result: &ToolResult,
    width: usize,
    views: &Views,
    theme: &Theme,
) -> Lines {
    let mut lines = if result.output.is_empty() {
        wrap::text("(no output)", theme.dim, width)
    } else {
        body::lines(block, width, FOLDED_OUTPUT_LINES, views, theme)
    };

    if block.unfolded && result.is_ok() && !result.stderr.is_empty() {
        let end = result.stderr.floor_char_boundary(FOLDED_BYTES);
        let stderr = format!("stderr: {}", &result.stderr[..end]);
        lines.extend(wrap::text(&stderr, theme.warning, width));
    }
    lines
}

fn between_sides(line: Line<'static>, inner_width: usize, theme: &Theme) -> Line<'static> {
    let padding = wrap::blank(inner_width.saturating_sub(line.width()));

    let mut spans = vec![Span::styled("│ ", theme.border)];
    spans.extend(line.spans);
    spans.extend([padding, Span::styled(" │", theme.border)]);
    spans.into()
}
