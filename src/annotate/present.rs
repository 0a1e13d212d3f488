//! What a person is shown of the model's guess: all of it, nothing, or a planted mistake.

use indexmap::IndexMap;
use serde_json::Value;

use super::{
    Act, Item, Shown, Task,
    consensus::{Ballot, VoterKind},
    spec::Workflow,
};
use crate::{
    schema::{Kind, Path, Shape},
    text::digest,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Guess {
    /// The task, or this item, is answered unaided.
    Hidden,
    Awaited,
    Failed(String),
    /// `evidence` has the model's quote for each field.
    Ready {
        value: Value,
        evidence: IndexMap<String, String>,
    },
}

/// Whether `number` falls in a `share` of all numbers. Neighbours are spread evenly, with no visible period.
pub(super) fn in_share(number: i64, salt: &str, share: f64) -> bool {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let offset =
        f64::from(u32::from_str_radix(&digest(salt)[..8], 16).unwrap_or(0)) / 2f64.powi(32);
    (offset + number as f64 * GOLDEN).fract() < share
}

impl Task {
    /// The guess for the form, and the account of it that is stored with the answer.
    pub fn present(&self, item: &Item) -> (Guess, Shown) {
        let prefill = self.spec.workflow == Workflow::Prefill;
        if !prefill || in_share(item.id, "blind", self.spec.blind) {
            return (
                Guess::Hidden,
                Shown {
                    blind: prefill,
                    ..Shown::default()
                },
            );
        }
        let guess = item.latest("guess").and_then(|entry| match &entry.act {
            Act::Guess {
                value, evidence, ..
            } => {
                let evidence = evidence
                    .iter()
                    .map(|(name, quote)| (self.carry_name(name, entry.version), quote.clone()));
                Some((self.carry(value, entry.version), evidence.collect()))
            }
            _ => None,
        });
        let (value, evidence, planted) = match (
            self.plant(item),
            guess,
            item.latest("failure").map(|entry| &entry.act),
        ) {
            (Some((value, field)), guess, _) => (
                value,
                guess.map(|(_, evidence)| evidence).unwrap_or_default(),
                Some(field),
            ),
            (None, Some((value, evidence)), _) => (value, evidence, None),
            (None, None, Some(Act::Failure { reason, .. })) => {
                return (Guess::Failed(reason.clone()), Shown::default());
            }
            (None, None, _) => return (Guess::Awaited, Shown::default()),
        };
        (
            Guess::Ready {
                value: value.clone(),
                evidence,
            },
            Shown {
                guess: Some(value),
                blind: false,
                planted,
            },
        )
    }

    /// The gold answer with one field made wrong, and that field's name.
    fn plant(&self, item: &Item) -> Option<(Value, String)> {
        let gold = self.ballot(
            item.gold()
                .filter(|_| in_share(0, &item.name, self.spec.planted))?,
        )?;
        let mut options = Vec::new();
        mistakes(
            &self.schema.shape,
            &gold.value,
            Path::default(),
            &mut options,
        );
        let turn = usize::try_from(item.id).ok()?.checked_rem(options.len())?;
        options.rotate_left(turn);
        options.into_iter().find_map(|(path, wrong)| {
            let mut value = gold.value.clone();
            *path.reach(&mut value) = wrong;
            let counts = || {
                !self
                    .differences(&gold, &Ballot::new(VoterKind::Model, "", value.clone()))
                    .is_empty()
            };
            (self.schema.fits(&value) && counts()).then(|| (value.clone(), path.field_name()))
        })
    }
}

/// Small changes that a careless model might have made.
fn mistakes(shape: &Shape, value: &Value, path: Path, found: &mut Vec<(Path, Value)>) {
    let mut wrong: Vec<Value> = Vec::new();
    match (&shape.kind, value) {
        (Kind::One(choices), _) => wrong.extend(
            choices
                .iter()
                .map(|c| c.value.clone())
                .filter(|other| other != value)
                .take(4),
        ),
        (Kind::Number, Value::Number(number)) => match (number.as_i64(), number.as_f64()) {
            (Some(whole), _) => {
                wrong.extend([1, -1, 10].map(|step| whole.saturating_add(step).into()))
            }
            (_, real) => wrong.extend(real.map(|real| (real * 2.0).into())),
        },
        (Kind::Text, Value::String(text)) => {
            wrong.extend(text.rsplit_once(' ').map(|(start, _)| start.into()))
        }
        (Kind::Many(choices), Value::Array(picked)) => {
            let other = choices
                .iter()
                .find(|choice| !picked.contains(&choice.value));
            wrong.extend(other.map(|other| picked.iter().chain([&other.value]).cloned().collect()));
        }
        (Kind::Object(fields), _) => {
            for (field, value) in fields
                .iter()
                .filter_map(|field| Some((field, value.get(&field.name)?)))
            {
                mistakes(&field.shape, value, path.key(&field.name), found);
            }
        }
        (Kind::List(item), Value::Array(rows)) => {
            rows.iter()
                .enumerate()
                .for_each(|(index, row)| mistakes(item, row, path.index(index), found));
            wrong.extend(rows.split_last().map(|(_, fewer)| fewer.into()));
        }
        (Kind::Union(variants), _) => {
            if let Some(variant) = shape.variant_of(value) {
                mistakes(&variants[variant].shape, value, path.clone(), found);
            }
        }
        _ => {}
    }
    found.extend(wrong.into_iter().map(|wrong| (path.clone(), wrong)));
}
