//! An entry in words, for people who read an audit.

use serde_json::Value;

use crate::{
    annotate::{
        entry::{Entry, EntryBody, Origin, Shown},
        item::SetAside,
    },
    text::time,
};

pub const SELF_RULING: &str = "ruled by one of the item's own annotators";

pub fn set_aside_line(why: SetAside) -> String {
    let why = match why {
        SetAside::Outdated => "it was given for other content",
        SetAside::Excluded => "this person is excluded",
    };
    format!("does not count: {why}")
}

pub fn entry_heading(entry: &Entry) -> String {
    format!(
        "#{} {} by {}, {}, task version {}",
        entry.id,
        entry.kind().word(),
        entry.source,
        time::local(entry.at),
        entry.version
    )
}

/// `saw_guess` is whether consensus takes the entry for an answer given in sight of the guess.
pub fn entry_lines(entry: &Entry, saw_guess: bool) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(value) = entry.body.value() {
        lines.push(value.to_string());
    }

    // Of an imported answer, nothing says what was shown.
    if let EntryBody::Answer {
        shown, duration_ms, ..
    } = &entry.body
        && entry.origin.is_none()
    {
        // An answer without a lease has no duration, and no record of what was shown.
        let is_assumed = saw_guess && duration_ms.is_none();
        lines.push(shown_line(shown, is_assumed));
    }

    lines.extend(details(&entry.body));

    if let Some(origin) = &entry.origin {
        lines.push(origin_line(origin));
    }
    lines
}

fn shown_line(shown: &Shown, is_guess_assumed: bool) -> String {
    match (&shown.guess, &shown.planted) {
        (Some(guess), Some(field)) => format!("shown, with a planted error in `{field}`: {guess}"),
        (Some(guess), None) => format!("shown: {guess}"),
        (None, _) if shown.blind => "shown: no guess (blind)".to_owned(),
        (None, _) if is_guess_assumed => {
            "shown: not recorded; under `prefill` the guess counts as seen".to_owned()
        }
        (None, _) => "shown: no guess".to_owned(),
    }
}

/// What a body says apart from its value.
fn details(body: &EntryBody) -> Vec<String> {
    match body {
        EntryBody::Guess { evidence, .. } => evidence
            .iter()
            .map(|(field, quote)| format!("evidence for {field}: “{quote}”"))
            .collect(),
        EntryBody::Failure { reason, .. } => vec![reason.clone()],
        EntryBody::Answer {
            asked_fields,
            duration_ms,
            ..
        } => answer_details(asked_fields, *duration_ms),
        EntryBody::Check {
            answer,
            flagged,
            reason,
            ..
        } => {
            let verb = if *flagged { "flags" } else { "accepts" };
            vec![format!("{verb} #{answer}: {reason}")]
        }
        EntryBody::Restore { answer, why } => vec![format!("restores #{answer}: {why}")],
        EntryBody::Ruling { why, .. } => vec![format!("why: {why}")],
        EntryBody::Verdict { value, problem } => vec![verdict_line(value, problem)],
        EntryBody::Note { text } => vec![text.clone()],
        EntryBody::Flag { raised: true } => vec!["raised".to_owned()],
        EntryBody::Flag { raised: false } => vec!["taken back".to_owned()],
        EntryBody::Revision {
            old_status,
            old_result,
            why,
        } => {
            let mut before = format!("under an earlier release: {}", old_status.word());
            if let Some(result) = old_result {
                before += &format!(" {result}");
            }
            vec![before, format!("why it changed: {why}")]
        }
        EntryBody::Update {
            old_input,
            addition,
        } => {
            let mut lines = vec![format!("the input was: {old_input}")];
            if addition.is_none() {
                lines.push("reverts an update".to_owned());
            }
            lines
        }
        EntryBody::Remove { undone } => vec![decision_line("removed", *undone)],
        EntryBody::Exclude { person, undone } => {
            vec![decision_line(&format!("{person} is excluded"), *undone)]
        }
        EntryBody::Assign { person, undone } => {
            vec![decision_line(&format!("assigned to {person}"), *undone)]
        }
        EntryBody::Gold { .. } | EntryBody::Skip {} => Vec::new(),
    }
}

fn decision_line(decision: &str, is_undone: bool) -> String {
    if is_undone {
        format!("undone: {decision}")
    } else {
        decision.to_owned()
    }
}

fn answer_details(asked_fields: &[String], duration_ms: Option<u64>) -> Vec<String> {
    let mut lines = Vec::new();
    if !asked_fields.is_empty() {
        lines.push(format!("asked only for: {}", asked_fields.join(", ")));
    }
    if let Some(duration_ms) = duration_ms {
        lines.push(format!("took: {}", time::short_duration(duration_ms)));
    }
    lines
}

fn verdict_line(value: &Option<Value>, problem: &Option<String>) -> String {
    match (problem, value) {
        (Some(problem), _) => problem.clone(),
        (None, Some(value)) => value.to_string(),
        (None, None) => "undecided".to_owned(),
    }
}

fn origin_line(origin: &Origin) -> String {
    match origin.at {
        Some(at) => format!("imported from {}, given {}", origin.place, time::local(at)),
        None => format!("imported from {}", origin.place),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer_without_guess(duration_ms: Option<u64>) -> Entry {
        Entry {
            id: Default::default(),
            source: "ann".to_owned(),
            version: 1,
            at: 0,
            body: EntryBody::Answer {
                value: Value::Bool(true),
                asked_fields: Vec::new(),
                shown: Shown::default(),
                duration_ms,
            },
            origin: None,
        }
    }

    #[test]
    fn a_guess_that_is_assumed_to_be_seen_is_not_said_to_be_hidden() {
        let lines = entry_lines(&answer_without_guess(None), true);
        assert_eq!(
            lines[1],
            "shown: not recorded; under `prefill` the guess counts as seen"
        );
    }

    #[test]
    fn a_form_that_had_no_guess_yet_says_so() {
        let lines = entry_lines(&answer_without_guess(Some(900)), true);
        assert_eq!(lines[1], "shown: no guess");
    }

    #[test]
    fn a_workflow_that_hides_the_guess_shows_none() {
        let lines = entry_lines(&answer_without_guess(None), false);
        assert_eq!(lines[1], "shown: no guess");
    }
}
