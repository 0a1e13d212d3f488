//! Works out a task's figures from the records of all its items.

use std::{cmp::Reverse, sync::Arc};

use anyhow::Result;

use super::{
    figures::{FieldFigures, Figures, SourceFigures},
    statistics::{Rate, median_seconds},
};
use crate::{
    annotate::{
        consensus::{Ballot, Question, VoterKind, Weights},
        definition::Definition,
        entry::{Entry, EntryBody, EntryKind},
        item::Item,
        partial::overlap,
        scan::Scan,
        settle::{Settler, program},
        status::Status,
        tables::people,
        task::Task,
    },
    schema::ShapeKind,
    text::excerpt,
};

/// How much of a failed program's words is shown.
const LONGEST_PROBLEM: usize = 80;

pub async fn measure(task: &Task) -> Result<Figures> {
    let settler = Settler::new(task);
    settler.refit_if_stale().await?;

    let mut db = task.read().await?;
    let counter = Counter::new(task, settler.weights(&mut db).await?);
    let scan = Scan::with_entries(task.id);
    let counter = scan.fold(&mut db, counter, Counter::add).await?;

    Ok(Figures {
        excluded: people::excluded(&mut db, task.id).await?,
        ..counter.finish()
    })
}

/// Adds items up to figures.
struct Counter {
    definition: Arc<Definition>,
    weights: Option<Weights>,
    figures: Figures,
}

/// What the answers to one item are compared with.
struct References {
    gold: Option<Ballot>,
    guess: Option<Ballot>,
}

impl Counter {
    fn new(task: &Task, weights: Option<Weights>) -> Self {
        let fields = task.definition.voted_fields().into_iter();
        let figures = Figures {
            task: task.name.clone(),
            fields: fields.map(|name| (name, FieldFigures::default())).collect(),
            is_weighted: weights.is_some(),
            ..Figures::default()
        };

        Self {
            definition: task.definition.clone(),
            weights,
            figures,
        }
    }

    fn add(&mut self, item: &Item) -> Result<()> {
        self.count_state(item);
        self.count_guesses(item);
        self.count_answers(item);
        self.count_overruled(item);
        Ok(())
    }

    fn count_state(&mut self, item: &Item) {
        let figures = &mut self.figures;

        figures.items += 1;
        match item.state.status {
            Status::Pending => figures.pending += 1,
            Status::Agreed => figures.agreed += 1,
            Status::Disputed => figures.disputed += 1,
            Status::Corrected => figures.corrected += 1,
        }

        figures.flagged += usize::from(item.state.flagged);
        figures.gold += usize::from(item.state.gold);
        figures.self_ruled += usize::from(item.state.self_ruled);
        figures.revised += usize::from(item.has_entry(EntryKind::Revision));

        for person in item.assignees() {
            *figures.assigned.entry(person.to_owned()).or_default() += 1;
        }

        if let Some(problem) = program::failure(&self.definition, item) {
            if figures.failed_programs == 0 {
                figures.program_failure = excerpt(problem, LONGEST_PROBLEM);
            }
            figures.failed_programs += 1;
        }
    }

    fn count_guesses(&mut self, item: &Item) {
        let figures = &mut self.figures;
        let has_failed = item.state.needs_model && item.has_entry(EntryKind::Failure);

        figures.guessed += usize::from(item.has_entry(EntryKind::Guess));
        figures.failed_guesses += usize::from(has_failed);
        figures.outdated_guesses += usize::from(self.definition.has_outdated_guess(item));

        let calls = item
            .record()
            .into_iter()
            .filter_map(|entry| entry.body.call());
        figures.usage += calls.map(|call| call.usage).sum();
    }

    fn count_answers(&mut self, item: &Item) {
        let ballot_of = |entry| self.definition.ballot(entry);
        let references = References {
            gold: item.gold().and_then(ballot_of),
            guess: item.last_entry(EntryKind::Guess).and_then(ballot_of),
        };

        // Whoever has answered a gold item can read its gold answer in the audit.
        let answers = match references.gold {
            Some(_) => self.definition.first_ballots(item),
            None => self.definition.answer_ballots(item),
        };

        for (entry, ballot) in &answers {
            self.figures.answers += 1;
            self.count_for_source(ballot, &references);
            self.count_attention(entry, ballot, &references);
        }
        if let Some(guess) = &references.guess {
            self.count_for_source(guess, &references);
        }

        let ballots: Vec<Ballot> = answers.into_iter().map(|(_, ballot)| ballot).collect();
        self.count_agreement(&ballots);
    }

    fn count_for_source(&mut self, ballot: &Ballot, references: &References) {
        let gold = references.gold.as_ref();
        let is_right = gold.map(|gold| self.definition.differences(gold, ballot).is_empty());

        let source = self.source(ballot);
        source.answers += 1;
        if let Some(is_right) = is_right {
            source.gold.count(is_right);
        }
    }

    /// Counts how long an answer took, and what it made of the guess.
    fn count_attention(&mut self, entry: &Entry, ballot: &Ballot, references: &References) {
        let EntryBody::Answer {
            shown, duration_ms, ..
        } = &entry.body
        else {
            return;
        };

        self.source(ballot).durations_ms.extend(duration_ms);

        let seen = match &shown.guess {
            Some(seen) => {
                let value = self.definition.carry(seen, entry.version);
                Some(Ballot::new(VoterKind::Model, "", value))
            }
            // Of an answer from elsewhere, nothing says what was shown.
            None if duration_ms.is_none() && self.definition.saw_guess(entry) => {
                references.guess.clone()
            }
            None => None,
        };

        match (seen, &shown.planted) {
            (Some(seen), Some(field)) => {
                let field = self.definition.carry_name(field, entry.version);
                self.count_planted(&seen, &field, ballot, references);
            }
            (Some(seen), None) => self.count_prefilled(&seen, ballot),
            (None, _) => self.count_blind(ballot, references),
        }
    }

    fn count_planted(
        &mut self,
        seen: &Ballot,
        field: &str,
        ballot: &Ballot,
        references: &References,
    ) {
        let differs_there = |other: &Ballot| {
            let differences = self.definition.differences(seen, other);
            differences.iter().any(|name| overlap(name, field))
        };

        // Once the gold is mended, what was planted may turn out right.
        if references.gold.as_ref().is_some_and(differs_there) {
            self.figures.planted_caught.count(differs_there(ballot));
        }
    }

    fn count_prefilled(&mut self, seen: &Ballot, ballot: &Ballot) {
        let changed = self.definition.differences(seen, ballot);

        self.figures.prefilled_agreement.count(changed.is_empty());
        for name in changed {
            self.field(&name).corrections += 1;
        }
    }

    fn count_blind(&mut self, ballot: &Ballot, references: &References) {
        if let Some(guess) = &references.guess {
            let agrees = self.definition.differences(guess, ballot).is_empty();
            self.figures.blind_agreement.count(agrees);
        }
    }

    fn count_agreement(&mut self, people: &[Ballot]) {
        if people.len() < 2 {
            return;
        }

        for poll in self.definition.merge_unweighted(people).polls {
            if poll.question != Question::Structure {
                let classes = poll.votes.iter().map(|(_, class)| class.as_str());
                self.field(&poll.field).coincidences.add(classes);
            }
        }
    }

    fn count_overruled(&mut self, item: &Item) {
        let Some(weights) = &self.weights else {
            return;
        };
        let overruled = self.definition.decide(item, Some(weights)).overruled;

        self.figures.overruled += overruled.len();
        for source in &mut self.figures.sources {
            if source.kind == VoterKind::Person && overruled.contains(&source.name) {
                source.overruled += 1;
            }
        }
    }

    fn field(&mut self, name: &str) -> &mut FieldFigures {
        let name = if name.is_empty() { "answer" } else { name };
        self.figures.fields.entry(name.to_owned()).or_default()
    }

    fn source(&mut self, ballot: &Ballot) -> &mut SourceFigures {
        let voter = &ballot.voter;
        let sources = &mut self.figures.sources;
        let index = sources
            .iter()
            .position(|source| source.kind == voter.kind && source.name == voter.name)
            .unwrap_or(sources.len());

        if index == sources.len() {
            sources.push(SourceFigures {
                name: voter.name.clone(),
                kind: voter.kind,
                answers: 0,
                overruled: 0,
                gold: Rate::default(),
                seconds_per_item: None,
                durations_ms: Vec::new(),
            });
        }

        &mut sources[index]
    }

    fn finish(self) -> Figures {
        let mut figures = self.figures;
        let spec = &self.definition.spec;
        let known_fields = self.definition.schema.shape.fields();

        for (name, field) in &mut figures.fields {
            // A list's free values are matched by being equal, so they always agree.
            let is_list = known_fields
                .get(name)
                .is_some_and(|known| matches!(known.shape.kind, ShapeKind::List(_)));
            if !is_list || spec.is_ordered(name) || spec.is_whole(name) {
                field.alpha = field.coincidences.alpha();
            }
        }

        let mut all_durations_ms = Vec::new();
        for source in &mut figures.sources {
            source.seconds_per_item = median_seconds(&mut source.durations_ms);
            all_durations_ms.append(&mut source.durations_ms);
        }

        figures.seconds_per_item = median_seconds(&mut all_durations_ms);

        // Models first, then whoever has answered most.
        figures
            .sources
            .sort_by_key(|source| (Reverse((source.kind, source.answers)), source.name.clone()));
        figures
    }
}
