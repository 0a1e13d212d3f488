//! What a row gives, whatever the layout of its file, and the lines that are made of it.

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::Value;

use super::{
    answer::AnswerReader,
    columns::refusal,
    details::{Details, LineKind},
    line::{About, Line},
    sought::Sought,
};
use crate::annotate::{
    consensus::Ballot,
    entry::{EntryBody, Origin, Shown},
    ids::EntryId,
};

/// One record of a file.
pub struct Row {
    pub sought: Sought,
    pub given: Vec<Given>,
}

/// One answer, guess, note or the like.
pub struct Given {
    pub kind: LineKind,
    /// The person or the model, where the file names one.
    pub source: Option<String>,
    /// For the kinds that have an answer.
    pub value: Option<Value>,
    pub details: Details,
}

impl Given {
    /// Its line, and its note if it has one. `source` is whose they are to be.
    pub fn into_lines(
        self,
        source: &str,
        place: &str,
        answers: &AnswerReader,
    ) -> Result<Vec<Line>> {
        let Self { kind, details, .. } = self;
        let origin = details.origin(place);

        let Some(value) = self.value else {
            let about = about(kind, &details, &origin)?;
            let line = Line::new(source, body_without_answer(kind, details), origin);
            return Ok(vec![Line { about, ..line }]);
        };

        let mut ballot = answers.in_todays_names(kind, value, &details);
        let problem = answers.problem(&ballot, &details);
        let own_origin = Origin {
            lacks: std::mem::take(&mut ballot.silent),
            ..origin.clone()
        };

        let line = Line::new(source, body_with_answer(kind, ballot, &details), own_origin);
        let mut lines = vec![Line { problem, ..line }];

        if kind == LineKind::Answer
            && let Some(text) = details.note
        {
            let mut note = Line::new(source, EntryBody::Note { text }, origin);
            note.is_attached = true;
            lines.push(note);
        }
        Ok(lines)
    }
}

/// Whose answer a check or a restoring is about. Other kinds are about none.
fn about(kind: LineKind, details: &Details, origin: &Origin) -> Result<Option<About>> {
    if !matches!(kind, LineKind::Check | LineKind::Restore) {
        return Ok(None);
    }
    let Some(person) = details.about.clone() else {
        return Err(refusal(
            &origin.place,
            "say in `about` whose answer this is about",
        ));
    };

    let fields = details.fields.clone();
    Ok(Some(About { person, fields }))
}

fn body_with_answer(kind: LineKind, ballot: Ballot, details: &Details) -> EntryBody {
    let Ballot {
        value,
        asked_fields,
        ..
    } = ballot;

    match kind {
        LineKind::Guess => EntryBody::Guess {
            value,
            evidence: IndexMap::new(),
            sureness: details.confidence,
            call: None,
        },
        LineKind::Ruling => EntryBody::Ruling {
            value,
            why: details.why.clone(),
        },
        LineKind::Gold => EntryBody::Gold { value },
        _ => EntryBody::Answer {
            value,
            asked_fields,
            shown: Shown::default(),
            duration_ms: None,
        },
    }
}

fn body_without_answer(kind: LineKind, details: Details) -> EntryBody {
    // The answer that a check is about gets its id only once it is stored.
    let answer = EntryId::default();
    let why = details.why;

    match kind {
        LineKind::Check => EntryBody::Check {
            answer,
            flagged: details.flagged,
            reason: why,
            call: None,
        },
        LineKind::Restore => EntryBody::Restore { answer, why },
        LineKind::Failure => EntryBody::Failure {
            reason: why,
            call: None,
        },
        LineKind::Note => EntryBody::Note {
            text: details.note.unwrap_or_default(),
        },
        LineKind::Flag => EntryBody::Flag { raised: true },
        _ => EntryBody::Skip {},
    }
}
