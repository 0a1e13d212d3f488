//! What is known of a model from its name. A provider's own list, or its errors, correct this.

use std::sync::LazyLock;

use regex::Regex;

/// A model's limits, in tokens.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sizes {
    /// The longest input.
    pub window: Option<u64>,
    pub longest_reply: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Family {
    Claude,
    Gpt,
    Gemini,
}

/// A major and a minor version.
type Version = (u8, u8);

/// A family's name, then its major and minor version. A date is no minor version.
const RELEASE_PATTERN: &str = r"(claude|gpt|gemini)-(?:[a-z]+-)?([0-9])(?:[.-]([0-9])(?-u:\b))?";

// The pattern is fixed, and the tests would fail if it did not compile.
static RELEASE: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(RELEASE_PATTERN).ok());

fn release(model: &str) -> Option<(Family, Version)> {
    let found = RELEASE.as_ref()?.captures(model)?;
    let family = match &found[1] {
        "claude" => Family::Claude,
        "gpt" if !model.contains("gpt-oss") => Family::Gpt,
        "gemini" => Family::Gemini,
        _ => return None,
    };

    let digit = |group| found.get(group)?.as_str().parse().ok();
    let major = digit(2)?;
    let minor = digit(3).unwrap_or(0);
    Some((family, (major, minor)))
}

/// The limits that the name of `model` implies.
pub fn sizes(model: &str) -> Sizes {
    // Ollama's tags mark local models, which may be named after the one that they imitate.
    let is_imitation = model.contains("distill") || model.ends_with(":latest");
    if is_imitation {
        return Sizes::default();
    }

    match release(model) {
        Some((Family::Claude, version)) => claude_sizes(model, version),
        Some((Family::Gpt, version)) => Sizes {
            window: gpt_window(model, version),
            longest_reply: None,
        },
        Some((Family::Gemini, (2..=3, _))) => Sizes {
            window: Some(1_048_576),
            longest_reply: None,
        },
        _ => Sizes::default(),
    }
}

fn claude_sizes(model: &str, version: Version) -> Sizes {
    let (window, longest_reply) = match version {
        (3, 0) => (200_000, 4096),
        (3, 5) => (200_000, 8192),
        (4, 0 | 1) if model.contains("opus") => (200_000, 32_000),
        (3, 7) | (4, ..=5) => (200_000, 64_000),
        (4 | 5, _) => (1_000_000, 128_000),
        _ => return Sizes::default(),
    };

    Sizes {
        window: Some(window),
        longest_reply: Some(longest_reply),
    }
}

fn gpt_window(model: &str, version: Version) -> Option<u64> {
    let is_small = model.contains("mini") || model.contains("nano");

    match version {
        (4, 1) => Some(1_047_576),
        (4, _) if model.contains("gpt-4o") => Some(128_000),
        (5, _) if model.contains("chat") => Some(128_000),
        (5, ..=3) => Some(272_000),
        (5, 4) if is_small => Some(272_000),
        (5 | 6, _) => Some(922_000),
        _ => None,
    }
}

/// Whether it takes a number of thinking tokens, rather than a level of effort.
pub fn thinks_by_budget(model: &str) -> bool {
    match release(model) {
        Some((Family::Claude, version)) => version < (4, 6),
        Some((Family::Gemini, (major, _))) => major < 3,
        _ => false,
    }
}

/// OpenAI's models from before reasoning. They take tools on Chat Completions.
pub fn is_older_gpt(model: &str) -> bool {
    matches!(release(model), Some((Family::Gpt, (..=4, _))))
}

pub fn is_claude(model: &str) -> bool {
    model.contains("claude")
}

/// Whether a model on Anthropic's API is another maker's. Those want all their thinking back.
pub fn is_from_other_maker(model: &str) -> bool {
    let model = model.to_lowercase();
    ["deepseek", "kimi", "glm", "minimax", "qwen"]
        .iter()
        .any(|maker| model.contains(maker))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_reply_follows_the_name_in_any_spelling() {
        for (model, expected) in [
            ("claude-3-haiku-20240307", Some(4096)),
            ("claude-3-5-haiku-latest", Some(8192)),
            ("claude-opus-4-20250514", Some(32_000)),
            ("claude-sonnet-4-20250514", Some(64_000)),
            ("anthropic/claude-haiku-4.5", Some(64_000)),
            ("claude-opus-5-5", Some(128_000)),
            ("claude-opus-9", None),
            ("tiny", None),
        ] {
            assert_eq!(sizes(model).longest_reply, expected, "{model}");
        }
    }

    #[test]
    fn an_open_model_is_not_taken_for_its_namesake() {
        assert_eq!(sizes("gpt-oss-120b"), Sizes::default());
        assert_eq!(sizes("gpt-4o-mini").window, Some(128_000));
    }
}
