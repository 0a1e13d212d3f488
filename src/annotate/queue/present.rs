//! What a person is shown of the model's guess: all of it, nothing, or a planted mistake.

use indexmap::IndexMap;
use serde_json::Value;

use super::{planted::plant_mistake, share::in_share};
use crate::annotate::{
    definition::Definition,
    entry::{EntryBody, EntryKind, Shown},
    item::Item,
    spec::Workflow,
};

/// The model's guess, as the form gets it.
#[derive(Debug, Clone, PartialEq)]
pub enum Guess {
    /// The task, or this item, is answered unaided.
    Hidden,
    /// The model has not replied yet.
    Awaited,
    Failed(String),
    Ready {
        value: Value,
        /// The model's quote for each field.
        evidence: IndexMap<String, String>,
    },
}

/// The guess for the form, and the account of it that is stored with the answer.
pub fn present(definition: &Definition, item: &Item) -> (Guess, Shown) {
    let mut shown = Shown {
        last_update: Some(item.last_update()),
        ..Shown::default()
    };
    if definition.spec.workflow != Workflow::Prefill {
        return (Guess::Hidden, shown);
    }
    if in_share(item.id.0, "blind", definition.spec.blind) {
        shown.blind = true;
        return (Guess::Hidden, shown);
    }

    let mut guess = real_guess(definition, item);
    if let Some(mistake) = plant_mistake(definition, item) {
        let evidence = match guess {
            Guess::Ready { evidence, .. } => evidence,
            _ => IndexMap::new(),
        };
        guess = Guess::Ready {
            value: mistake.answer,
            evidence,
        };
        shown.planted = Some(mistake.field);
    }

    if let Guess::Ready { value, .. } = &guess {
        shown.guess = Some(value.clone());
    }

    (guess, shown)
}

/// What the model said, in today's names.
fn real_guess(definition: &Definition, item: &Item) -> Guess {
    let guess = item.last_entry(EntryKind::Guess);
    let Some(reply) = guess.or_else(|| item.last_entry(EntryKind::Failure)) else {
        return Guess::Awaited;
    };

    match &reply.body {
        EntryBody::Guess {
            value, evidence, ..
        } => Guess::Ready {
            value: definition.carry(value, reply.version),
            evidence: evidence
                .iter()
                .map(|(name, quote)| (definition.carry_name(name, reply.version), quote.clone()))
                .collect(),
        },
        EntryBody::Failure { reason, .. } => Guess::Failed(reason.clone()),
        _ => Guess::Awaited,
    }
}
