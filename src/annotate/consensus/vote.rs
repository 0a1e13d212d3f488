//! Merges ballots field by field.

use std::cmp::Reverse;

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::{
    Ballot, VoterKind, Weights,
    align::{self, Row},
    ballot::Voter,
};
use crate::{
    annotate::spec::Spec,
    schema::{Choice, Field, Kind, Shape, join},
    text::{fold, json::canonical},
};

/// One decision within an answer.
#[derive(Debug, Clone)]
pub struct Poll {
    pub field: String,
    pub question: Question,
    /// Each voter with the class of what they said. Values that count as equal share a class.
    pub votes: Vec<(Voter, String)>,
    pub tied: bool,
    pub confidence: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Which of a fixed set of options?
    Choice,
    /// Which text or number?
    Open,
    /// Does this row belong in the list, or which variant is this?
    Structure,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub value: Option<Value>,
    pub polls: Vec<Poll>,
    /// Required fields that came after the answers, and lack enough of them.
    pub missing: Vec<String>,
}

impl Tally {
    pub fn tied(&self) -> Vec<String> {
        let fields = self.polls.iter().filter(|poll| poll.tied).map(|poll| poll.field.clone());
        fields.collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The chance that every decision is right.
    pub fn confidence(&self) -> f64 {
        (self.polls.iter().map(|poll| poll.confidence).product::<f64>() * 1e4).round() / 1e4
    }
}

/// What one ballot has at one place.
#[derive(Clone, Copy)]
struct Cast<'a> {
    ballot: &'a Ballot,
    value: Option<&'a Value>,
}

impl<'a> Cast<'a> {
    fn given(&self) -> Option<&'a Value> {
        self.value.filter(|value| !value.is_null())
    }
}

struct Election<'a> {
    spec: &'a Spec,
    weights: Option<&'a Weights>,
    drops_model: &'a dyn Fn(&str) -> bool,
    tally: Tally,
}

/// `drops_model` says for which fields a tie is counted again without the model.
pub fn tally(
    shape: &Shape,
    spec: &Spec,
    ballots: &[Ballot],
    weights: Option<&Weights>,
    drops_model: &dyn Fn(&str) -> bool,
) -> Tally {
    let mut casts: Vec<Cast> =
        ballots.iter().map(|ballot| Cast { ballot, value: Some(&ballot.value) }).collect();
    // A fixed order, so that the order of answering cannot matter.
    casts.sort_by_cached_key(|cast| {
        (cast.ballot.voter.kind, align::unordered(&cast.ballot.value), cast.ballot.voter.name.clone())
    });
    let mut election = Election { spec, weights, drops_model, tally: Tally::default() };
    let value = election.merge(shape, "", &casts);
    Tally { value, ..election.tally }
}

impl Election<'_> {
    fn merge(&mut self, shape: &Shape, name: &str, casts: &[Cast]) -> Option<Value> {
        let casts: Vec<Cast> = casts.iter().filter(|cast| !cast.ballot.is_silent_on(name)).copied().collect();
        if self.spec.rule(name, |rule| rule.vote) == Some(false) {
            let fullest = |cast: &&Cast| {
                (cast.ballot.voter.kind, Reverse(cast.given().map(|value| value.to_string().len())))
            };
            return casts
                .iter()
                .filter(|cast| cast.ballot.speaks_for(name))
                .min_by_key(fullest)?
                .value
                .cloned();
        }
        let question = match &shape.kind {
            Kind::One(_) => Question::Choice,
            Kind::Text | Kind::Number | Kind::Const(_) | Kind::Json => Question::Open,
            _ => return self.merge_container(shape, name, casts),
        };
        let classes = self.classes(name, &casts);
        let winner = self.poll(name, question, &casts, &classes)?;
        spelling(&those(&casts, &classes, &winner), name)
    }

    /// First settles whether the container is there and which variant it is, then its parts.
    fn merge_container(&mut self, shape: &Shape, name: &str, mut casts: Vec<Cast>) -> Option<Value> {
        let form = |cast: &Cast| match cast.given() {
            None => "null".to_owned(),
            Some(value) => {
                shape.variant_of(value).map_or("present".to_owned(), |variant| variant.to_string())
            }
        };
        let forms: Vec<String> = casts.iter().map(form).collect();
        let is_union = matches!(shape.kind, Kind::Union(_));
        if is_union || forms.iter().any(|form| *form != forms[0]) {
            let question = if is_union { Question::Choice } else { Question::Structure };
            let winner = self.poll(name, question, &casts, &forms)?;
            casts = those(&casts, &forms, &winner);
        }
        let first = casts.first()?;
        let Some(example) = first.given().filter(|value| shape.holds(value)) else {
            return spelling(&casts, name);
        };
        let part = |pick: &dyn Fn(&Value) -> Option<&Value>| -> Vec<Cast> {
            casts.iter().map(|cast| Cast { value: cast.value.and_then(pick), ..*cast }).collect()
        };
        let keys = || {
            casts
                .iter()
                .filter_map(|cast| cast.value?.as_object())
                .flat_map(Map::keys)
                .collect::<IndexSet<_>>()
        };
        let anything = Shape::anything();
        match &shape.kind {
            Kind::Union(variants) => self.merge(&variants[shape.variant_of(example)?].shape, name, &casts),
            Kind::Object(fields) => {
                let strangers =
                    keys().into_iter().filter(|key| fields.iter().all(|field| field.name != **key));
                let strangers = strangers.map(|key| Field {
                    name: key.clone(),
                    required: false,
                    shape: anything.clone(),
                });
                let merge = |field: Field| {
                    let (name, casts) = (join(name, &field.name), part(&|value| value.get(&field.name)));
                    if field.required {
                        self.note_if_missing(&name, &casts);
                    }
                    Some((field.name, self.merge(&field.shape, &name, &casts)?))
                };
                Some(Value::Object(fields.iter().cloned().chain(strangers).filter_map(merge).collect()))
            }
            Kind::Map(shape) => {
                let merge = |key: &String| {
                    Some((key.clone(), self.merge(shape, name, &part(&|value| value.get(key)))?))
                };
                Some(Value::Object(keys().into_iter().filter_map(merge).collect()))
            }
            Kind::Tuple(parts) => {
                let longest = casts.iter().filter_map(|cast| cast.value?.as_array()).map(Vec::len).max()?;
                let merge = |index: usize| {
                    self.merge(parts.get(index).unwrap_or(&anything), name, &part(&|value| value.get(index)))
                };
                Some((0..longest).map_while(merge).collect())
            }
            Kind::Many(choices) => Some(self.merge_rows(None, choices, name, &casts)),
            Kind::List(item) => Some(self.merge_rows(Some(item), &[], name, &casts)),
            _ => None,
        }
    }

    /// Merges a list of `item`s, or a pick among `choices`.
    fn merge_rows(&mut self, item: Option<&Shape>, choices: &[Choice], name: &str, casts: &[Cast]) -> Value {
        let lists: Vec<&[Value]> = casts
            .iter()
            .map(|cast| cast.value.and_then(Value::as_array).map_or(&[][..], Vec::as_slice))
            .collect();
        let mut rows = align::rows(self.spec, name, &lists);
        // Leaving an option unticked is an answer too.
        let unpicked = choices.iter().filter(|choice| lists.iter().all(|list| !list.contains(&choice.value)));
        rows.extend(unpicked.map(|_| Row { cells: vec![None; casts.len()] }));

        let mut merged = Vec::new();
        for row in rows {
            let cells: Vec<Cast> = casts
                .iter()
                .zip(&row.cells)
                .map(|(cast, cell)| Cast { value: cell.map(|(_, value)| value), ..*cast })
                .collect();
            let classes: Vec<String> = cells.iter().map(|cell| cell.value.is_some().to_string()).collect();
            let question = if item.is_some() { Question::Structure } else { Question::Choice };
            if self.poll(name, question, &cells, &classes).as_deref() == Some("true") {
                let present = those(&cells, &classes, "true");
                let value = match item {
                    Some(item) => self.merge(item, name, &present),
                    None => spelling(&present, name),
                };
                merged.extend(value.map(|value| (row.position(casts.first().is_some_and(is_ruling)), value)));
            }
        }
        merged.sort_by(|a, b| a.0.total_cmp(&b.0));
        merged.into_iter().map(|(_, value)| value).collect()
    }

    fn note_if_missing(&mut self, name: &str, casts: &[Cast]) {
        let speakers = || casts.iter().filter(|cast| cast.ballot.speaks_for(name));
        let people = speakers().filter(|cast| cast.ballot.voter.kind == VoterKind::Person).count();
        let enough = match self.spec.workflow {
            crate::annotate::spec::Workflow::ModelOnly => speakers().next().is_some(),
            _ => people >= self.spec.humans || speakers().any(is_ruling),
        };
        let came_later = || {
            casts
                .iter()
                .any(|cast| cast.ballot.voter.kind != VoterKind::Model && cast.ballot.is_silent_on(name))
        };
        if !enough
            && (speakers().next().is_none() || came_later())
            && !self.tally.missing.iter().any(|known| known == name)
        {
            self.tally.missing.push(name.to_owned());
        }
    }

    /// Sorts values into classes, by the field's folding and tolerance.
    fn classes(&self, name: &str, casts: &[Cast]) -> Vec<String> {
        let folds = self.spec.rule(name, |rule| rule.fold) == Some(true);
        let class = |cast: &Cast| match cast.value.unwrap_or(&Value::Null) {
            Value::String(text) if folds => canonical(&fold(text).into()),
            value => canonical(value),
        };
        let mut classes: Vec<String> = casts.iter().map(class).collect();
        let Some(tolerance) = self.spec.rule(name, |rule| rule.tolerance) else { return classes };
        let mut left: Vec<(usize, f64)> = casts
            .iter()
            .enumerate()
            .filter_map(|(index, cast)| Some((index, cast.value?.as_f64()?)))
            .collect();
        left.sort_by(|a, b| b.1.total_cmp(&a.1));
        let near = |a, b| align::within(a, b, tolerance);
        // The number with the most others near it takes them all, and so on with the rest.
        while let Some(&(leader, centre)) =
            left.iter().max_by_key(|(_, a)| left.iter().filter(|(_, b)| near(*a, *b)).count())
        {
            let class = classes[leader].clone();
            left.iter()
                .filter(|(_, number)| near(centre, *number))
                .for_each(|(index, _)| classes[*index].clone_from(&class));
            left.retain(|(index, number)| *index != leader && !near(centre, *number));
        }
        classes
    }

    /// Decides among the classes. On a tie it notes that, and returns the first that leads.
    fn poll(&mut self, name: &str, question: Question, casts: &[Cast], classes: &[String]) -> Option<String> {
        let speaking = casts.iter().zip(classes).filter(|(cast, _)| cast.ballot.speaks_for(name));
        let votes: Vec<(Voter, String)> =
            speaking.map(|(cast, class)| (cast.ballot.voter.clone(), class.clone())).collect();
        let mut poll = Poll { field: name.to_owned(), question, votes, tied: false, confidence: 1.0 };
        let winner = match poll.votes.first()? {
            (voter, class) if voter.kind == VoterKind::Ruling => class.clone(),
            _ => {
                let mut leaders = self.leaders(&poll);
                if leaders.len() > 1 && (self.drops_model)(name) {
                    let mut people = poll.clone();
                    people.votes.retain(|(voter, _)| voter.kind != VoterKind::Model);
                    leaders = self.leaders(&people);
                }
                poll.tied = leaders.len() > 1;
                let winner = leaders.into_iter().next()?;
                poll.confidence = self.weights.map_or(1.0, |weights| weights.chance(&poll, &winner));
                winner
            }
        };
        self.tally.polls.push(poll);
        Some(winner)
    }

    fn leaders(&self, poll: &Poll) -> Vec<String> {
        let weights = self.weights.filter(|weights| weights.can_weigh(poll));
        let score = |class: &String| match weights {
            Some(weights) => weights.chance(poll, class),
            None => poll.votes.iter().filter(|(_, given)| given == class).count() as f64,
        };
        let classes: IndexSet<&String> = poll.votes.iter().map(|(_, class)| class).collect();
        let best = classes.iter().map(|class| score(class)).fold(0.0, f64::max);
        classes.into_iter().filter(|class| score(class) >= best * (1.0 - 1e-9)).cloned().collect()
    }
}

fn is_ruling(cast: &Cast) -> bool {
    cast.ballot.voter.kind == VoterKind::Ruling
}

fn those<'a>(casts: &[Cast<'a>], classes: &[String], wanted: &str) -> Vec<Cast<'a>> {
    casts.iter().zip(classes).filter(|(_, class)| *class == wanted).map(|(cast, _)| *cast).collect()
}

/// Of values that count as equal: a ruling's, else the most common, else a person's, else the middle number.
fn spelling(casts: &[Cast], name: &str) -> Option<Value> {
    let speakers: Vec<&Cast> = casts.iter().filter(|cast| cast.ballot.speaks_for(name)).collect();
    let number = |cast: &Cast| cast.value.and_then(Value::as_f64).unwrap_or(0.0);
    let rank = |cast: &Cast| {
        let alike = speakers.iter().filter(|other| other.value == cast.value).count();
        let spread: f64 = speakers.iter().map(|other| (number(other) - number(cast)).abs()).sum();
        // The bits of a number that is not negative sort as the number does.
        (
            !is_ruling(cast),
            Reverse(alike),
            cast.ballot.voter.kind,
            spread.to_bits(),
            cast.value.map(Value::to_string),
        )
    };
    speakers.iter().min_by_key(|cast| rank(cast))?.value.cloned()
}
