//! How far a task has come, and how good its answers are.

mod report;
mod statistics;

use anyhow::Result;
use indexmap::IndexMap;

use serde::Serialize;
pub use statistics::Rate;
use statistics::{Coincidences, median_seconds};

use super::{
    Act, Item, Status, Task,
    consensus::{Ballot, Question, Standing, VoterKind},
};
use crate::{
    message::Usage,
    schema::{Kind, is_within},
    text::excerpt,
};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Figures {
    pub task: String,
    pub items: usize,
    pub pending: usize,
    pub agreed: usize,
    pub disputed: usize,
    pub corrected: usize,
    pub flagged: usize,
    pub gold: usize,
    pub answers: usize,
    /// Answers that a result goes against because of the weights, where equal votes would not have.
    pub overruled: usize,
    /// Items on which the task's program failed.
    pub failed_programs: usize,
    /// Items whose status or result a new release's rules have changed.
    pub revised: usize,
    pub guessed: usize,
    pub failed_guesses: usize,
    /// Guesses made under earlier instructions.
    pub outdated_guesses: usize,
    pub fields: IndexMap<String, FieldFigures>,
    pub sources: Vec<SourceFigures>,
    /// How often people's answers equal the guess, where they could not see it and where they could.
    pub blind_agreement: Rate,
    pub prefilled_agreement: Rate,
    pub planted_caught: Rate,
    pub seconds_per_item: Option<f64>,
    pub usage: Usage,
    #[serde(skip)]
    is_weighted: bool,
    /// Why the program failed on the first of those items.
    #[serde(skip)]
    program_failure: String,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct FieldFigures {
    /// Krippendorff's alpha among people, nominal.
    pub alpha: Option<f64>,
    /// How many pre-filled answers changed this field.
    pub corrections: usize,
    #[serde(skip)]
    coincidences: Coincidences,
}

#[derive(Debug, Clone, Serialize)]
pub struct SourceFigures {
    pub name: String,
    pub kind: VoterKind,
    pub answers: usize,
    pub overruled: usize,
    pub gold: Rate,
    pub seconds_per_item: Option<f64>,
    #[serde(skip)]
    durations: Vec<u64>,
}

impl Task {
    /// The names of the fields that are voted on.
    pub(super) fn voted_fields(&self) -> Vec<String> {
        let names = self.schema.shape.fields().into_keys();
        names.filter(|name| self.spec.is_voted(name)).collect()
    }

    pub async fn figures(&self) -> Result<Figures> {
        self.refresh().await?;
        let fields = self
            .voted_fields()
            .into_iter()
            .map(|name| (name, FieldFigures::default()))
            .collect();
        let weights = self.weights(&mut self.store().read().await?).await?;
        let is_weighted = weights.is_some();
        let mut figures = Figures {
            task: self.name.clone(),
            fields,
            is_weighted,
            ..Figures::default()
        };

        self.each_item(true, |item| {
            figures.count_item(self, &item);
            figures.count_answers(self, &item);
            if is_weighted {
                figures.count_overruled(&self.standing(&item, weights.as_ref()));
            }
            Ok(())
        })
        .await?;
        let shapes = self.schema.shape.fields();
        for (name, field) in &mut figures.fields {
            // Free values in a list are matched by being equal, so among themselves they always agree.
            let is_list = shapes
                .get(name)
                .is_some_and(|known| matches!(known.shape.kind, Kind::List(_)));
            let has_alpha = !is_list || self.spec.is_ordered(name) || self.spec.is_whole(name);
            field.alpha = field.coincidences.alpha().filter(|_| has_alpha);
        }
        figures
            .sources
            .iter_mut()
            .for_each(|source| source.seconds_per_item = median_seconds(source.durations.clone()));
        figures.seconds_per_item = median_seconds(
            figures
                .sources
                .iter()
                .flat_map(|source| source.durations.clone())
                .collect(),
        );
        figures.sources.sort_by_key(|source| {
            (
                std::cmp::Reverse((source.kind, source.answers)),
                source.name.clone(),
            )
        });
        Ok(figures)
    }
}

impl Figures {
    fn count_item(&mut self, task: &Task, item: &Item) {
        self.items += 1;
        *match item.state.status {
            Status::Pending => &mut self.pending,
            Status::Agreed => &mut self.agreed,
            Status::Disputed => &mut self.disputed,
            Status::Corrected => &mut self.corrected,
        } += 1;
        self.flagged += usize::from(item.state.flagged);
        self.gold += usize::from(item.state.gold);
        if let Some(problem) = task.program_failure(item) {
            if self.failed_programs == 0 {
                self.program_failure = excerpt(problem, 80);
            }
            self.failed_programs += 1;
        }
        self.revised += usize::from(item.latest("revision").is_some());
        self.guessed += usize::from(item.latest("guess").is_some());
        self.failed_guesses +=
            usize::from(item.state.needs_model && item.latest("failure").is_some());
        self.outdated_guesses += usize::from(task.has_outdated_guess(item));
        self.usage += item
            .entries
            .iter()
            .filter_map(|entry| entry.act.call())
            .map(|call| call.usage)
            .sum();
    }

    fn count_answers(&mut self, task: &Task, item: &Item) {
        let gold = item.gold().and_then(|entry| task.ballot(entry));
        let guess = item.latest("guess").and_then(|entry| task.ballot(entry));
        let answers = if gold.is_some() {
            task.first_ballots(item)
        } else {
            task.answer_ballots(item)
        };
        for ballot in answers.iter().map(|(_, ballot)| ballot).chain(&guess) {
            let source = self.source(ballot);
            source.answers += 1;
            if let Some(gold) = &gold {
                source.gold.count(task.differences(gold, ballot).is_empty());
            }
        }
        for (entry, ballot) in &answers {
            let Act::Answer {
                shown, duration_ms, ..
            } = &entry.act
            else {
                continue;
            };
            self.answers += 1;
            self.source(ballot).durations.extend(duration_ms);

            let seen = match &shown.guess {
                Some(seen) => Some(Ballot::new(
                    VoterKind::Model,
                    "",
                    task.carry(seen, entry.version),
                )),
                // Of an answer from elsewhere, nothing says what was shown.
                None if duration_ms.is_none() && task.saw_guess(entry) => guess.clone(),
                None => None,
            };
            match (seen, &shown.planted, &guess) {
                (Some(seen), Some(field), _) => {
                    let field = task.carry_name(field, entry.version);
                    let overlaps =
                        |name: &String| is_within(name, &field) || is_within(&field, name);
                    let differs =
                        |other: &Ballot| task.differences(&seen, other).iter().any(overlaps);
                    // Once the gold is mended, what was planted may turn out right.
                    if gold.as_ref().is_some_and(differs) {
                        self.planted_caught.count(differs(ballot));
                    }
                }
                (Some(seen), None, _) => {
                    let changed = task.differences(&seen, ballot);
                    self.prefilled_agreement.count(changed.is_empty());
                    changed
                        .iter()
                        .for_each(|name| self.field(name).corrections += 1);
                }
                (None, _, Some(guess)) => self
                    .blind_agreement
                    .count(task.differences(guess, ballot).is_empty()),
                (None, _, None) => {}
            }
        }
        let people: Vec<Ballot> = answers.into_iter().map(|(_, ballot)| ballot).collect();
        if people.len() > 1 {
            for poll in task
                .plain_tally(&people)
                .polls
                .iter()
                .filter(|poll| poll.question != Question::Structure)
            {
                self.field(&poll.field)
                    .coincidences
                    .add(poll.votes.iter().map(|(_, class)| class.as_str()));
            }
        }
    }

    fn count_overruled(&mut self, standing: &Standing) {
        self.overruled += standing.overruled.len();

        for source in self
            .sources
            .iter_mut()
            .filter(|source| source.kind == VoterKind::Person)
        {
            source.overruled += usize::from(standing.overruled.contains(&source.name));
        }
    }

    fn field(&mut self, name: &str) -> &mut FieldFigures {
        self.fields
            .entry(if name.is_empty() { "answer" } else { name }.to_owned())
            .or_default()
    }

    fn source(&mut self, ballot: &Ballot) -> &mut SourceFigures {
        let (name, kind) = (&ballot.voter.name, ballot.voter.kind);
        let index = self
            .sources
            .iter()
            .position(|source| source.kind == kind && source.name == *name)
            .unwrap_or_else(|| {
                let (gold, durations) = (Rate::default(), Vec::new());
                self.sources.push(SourceFigures {
                    name: name.clone(),
                    kind,
                    answers: 0,
                    overruled: 0,
                    gold,
                    seconds_per_item: None,
                    durations,
                });
                self.sources.len() - 1
            });
        &mut self.sources[index]
    }
}
