//! Merges ballots field by field.

use std::{cmp::Reverse, collections::BTreeSet};

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::{
    align,
    ballot::{Ballot, Voter, VoterKind},
    poll::{self, Cast, Poll, Question},
    rows::{self, Entries},
    weights::Weights,
};
use crate::{
    annotate::spec::Spec,
    schema::{Field, Kind, Shape, join},
};

/// The outcome of a count.
#[derive(Debug, Default)]
pub struct Tally {
    /// The merged answer, with the first choice wherever there is a tie.
    pub value: Option<Value>,
    pub polls: Vec<Poll>,
    pub ties: Vec<Tie>,
    /// Required fields that came after some of the answers.
    pub late: IndexSet<String>,
    /// For each poll that weights decided against its count, the people whom the count had in the lead.
    pub weighed: Vec<Vec<String>>,
    /// For each weighed poll, the chance that its winner is right.
    chances: Vec<f64>,
    /// Whoever voted against a poll's winner, once for each such poll.
    losers: Vec<Voter>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Tie {
    pub field: String,
    pub kind: TieKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TieKind {
    /// No value has more votes than all the others.
    Votes,
    /// Most people have a row that fell out.
    Replaced,
    /// The merged list has a row, a repeat or an order that nobody gave.
    Invented,
}

impl Tally {
    pub fn tied(&self) -> Vec<String> {
        let fields: IndexSet<&String> = self.ties.iter().map(|tie| &tie.field).collect();
        fields.into_iter().cloned().collect()
    }

    /// The people whom the weights went against.
    pub fn overruled(&self) -> BTreeSet<String> {
        self.weighed.iter().flatten().cloned().collect()
    }

    /// The chance that every decision is right.
    pub fn confidence(&self) -> f64 {
        (self.chances.iter().product::<f64>() * 1e4).round() / 1e4
    }
}

/// A count in progress.
pub struct Election<'a> {
    pub spec: &'a Spec,
    pub weights: Option<&'a Weights>,
    /// Says for which fields a tie is counted again without the model.
    pub drops_model: &'a dyn Fn(&str) -> bool,
    pub tally: Tally,
}

impl<'a> Election<'a> {
    /// With equal votes.
    pub fn new(spec: &'a Spec) -> Self {
        Self { spec, weights: None, drops_model: &|_| false, tally: Tally::default() }
    }

    pub fn count(mut self, shape: &Shape, ballots: &[Ballot]) -> Tally {
        let cast = |ballot| Cast { ballot, value: Some(&ballot.value) };
        let mut casts: Vec<Cast> = ballots.iter().map(cast).collect();

        // A fixed order, so that the order of answering cannot matter.
        casts.sort_by_cached_key(|Cast { ballot, .. }| {
            (ballot.voter.kind, align::unordered(&ballot.value), ballot.voter.name.clone())
        });

        self.tally.value = self.merge(shape, "", &casts);
        self.tally
    }

    /// The value of the field `name`, or `None` where it is left out.
    pub fn merge(&mut self, shape: &Shape, name: &str, casts: &[Cast]) -> Option<Value> {
        let mut casts = casts.to_vec();
        casts.retain(|cast| !cast.ballot.is_silent_on(name));

        if !casts.iter().any(|cast| cast.ballot.speaks_within(name)) {
            return None;
        }
        if !self.spec.is_voted(name) {
            return self.fullest(&casts, name, self.mark());
        }
        if self.spec.is_whole(name) && casts.iter().all(|cast| cast.ballot.speaks_for(name)) {
            return self.choose(name, Question::Open, &casts);
        }
        match &shape.kind {
            Kind::One(_) => self.choose(name, Question::Choice, &casts),
            Kind::Text | Kind::Number | Kind::Const(_) | Kind::Json => {
                self.choose(name, Question::Open, &casts)
            }
            _ => self.merge_container(shape, name, casts),
        }
    }

    /// Votes on a value as a whole.
    pub fn choose(&mut self, name: &str, question: Question, casts: &[Cast]) -> Option<Value> {
        let classes = poll::classes(self.spec, name, casts);
        let winner = self.poll(name, question, casts, &classes)?;
        poll::spelling(&poll::in_class(casts, &classes, &winner), name)
    }

    /// First settles whether the container is there and which variant it is, then its parts.
    fn merge_container(&mut self, shape: &Shape, name: &str, mut casts: Vec<Cast>) -> Option<Value> {
        let forms: Vec<String> = casts.iter().map(|cast| form(shape, cast)).collect();
        let is_union = matches!(shape.kind, Kind::Union(_));

        if is_union || forms.iter().any(|form| *form != forms[0]) {
            let question = if is_union { Question::Choice } else { Question::Structure };
            let winner = self.poll(name, question, &casts, &forms)?;
            casts = poll::in_class(&casts, &forms, &winner);
        }

        let Some(example) = casts.first()?.given() else {
            return poll::spelling(&casts, name);
        };
        if !casts.iter().filter_map(Cast::given).all(|value| shape.holds(value)) {
            return self.choose(name, Question::Open, &casts);
        }

        match &shape.kind {
            Kind::Union(variants) => {
                let variant = &variants[shape.variant_of(example)?];
                self.merge(&variant.shape, name, &casts)
            }
            Kind::Object(fields) => Some(self.merge_object(fields, name, &casts)),
            Kind::Tuple(parts) => Some(self.merge_tuple(parts, name, &casts)),
            Kind::Map(values) => Some(self.merge_map(values, name, &casts)),
            Kind::Many(options) => Some(rows::merge(self, Entries::Options(options), name, &casts)),
            Kind::List(row) => Some(rows::merge(self, Entries::Rows(row), name, &casts)),
            _ => None,
        }
    }

    fn merge_object(&mut self, fields: &[Field], name: &str, casts: &[Cast]) -> Value {
        let is_stranger = |key: &&String| fields.iter().all(|field| field.name != **key);
        let strangers = keys(casts).into_iter().filter(is_stranger).map(|key| Field {
            name: key.clone(),
            required: false,
            shape: Shape::anything(),
        });

        let fields: Vec<Field> = fields.iter().cloned().chain(strangers).collect();
        let before = self.mark();

        // The fields without a vote come last, once it is known who won the others.
        let mut values = vec![None; fields.len()];
        let mut order: Vec<usize> = (0..fields.len()).collect();
        order.sort_by_key(|index| !self.spec.is_voted(&join(name, &fields[*index].name)));

        for index in order {
            let field = &fields[index];
            let name = join(name, &field.name);
            let casts = poll::parts(casts, |value| value.get(&field.name));

            if field.required && came_late(&name, &casts) {
                self.tally.late.insert(name.clone());
            }
            values[index] = if self.spec.is_voted(&name) {
                self.merge(&field.shape, &name, &casts)
            } else {
                self.fullest(&casts, &name, before)
            };
        }

        let given = fields.into_iter().zip(values).filter_map(|(field, value)| Some((field.name, value?)));
        given.collect::<Map<_, _>>().into()
    }

    /// A tuple's parts belong together, as a span's ends do, so somebody must have given them all.
    fn merge_tuple(&mut self, parts: &[Shape], name: &str, casts: &[Cast]) -> Value {
        let longest = casts.iter().map(|cast| cast.rows().len()).max().unwrap_or(0);
        let anything = Shape::anything();
        let before = self.mark();

        let merge = |index: usize| {
            let shape = parts.get(index).unwrap_or(&anything);
            self.merge(shape, name, &poll::parts(casts, |value| value.get(index)))
        };
        let merged = (0..longest).map_while(merge).collect();

        if self.is_nobodys(casts, &self.witnesses(name, casts, before), before) {
            self.note_tie(name, TieKind::Invented);
        }
        merged
    }

    /// A map's entries are rows that are matched by their key.
    fn merge_map(&mut self, values: &Shape, name: &str, casts: &[Cast]) -> Value {
        let before = self.mark();

        let mut merged = Map::new();
        for key in keys(casts) {
            let casts = poll::parts(casts, |value| value.get(key));
            if let Some(value) = self.merge(values, name, &casts) {
                merged.insert(key.clone(), value);
            }
        }

        let lost_by = |witness: &usize| {
            let given = casts[*witness].value.and_then(Value::as_object).into_iter().flatten();
            let lost = given.filter(|(key, value)| !value.is_null() && !merged.contains_key(*key));
            lost.map(|(key, _)| key.as_str()).collect()
        };
        let lost: Vec<Vec<&str>> = self.witnesses(name, casts, before).iter().map(lost_by).collect();

        let is_weighed = self.has_weighed_since(before);
        if rows::are_replaced(&lost, |a, b| !is_weighed && align::is_respelling(a, b)) {
            self.note_tie(name, TieKind::Replaced);
        }
        merged.into()
    }

    /// Decides among the classes. On a tie it notes that, and returns the first that leads.
    pub fn poll(
        &mut self,
        name: &str,
        question: Question,
        casts: &[Cast],
        classes: &[String],
    ) -> Option<String> {
        let speaking = casts.iter().zip(classes).filter(|(cast, _)| cast.ballot.speaks_for(name));
        let votes = speaking.map(|(cast, class)| (cast.ballot.voter.clone(), class.clone()));
        let poll = Poll { field: name.to_owned(), question, votes: votes.collect() };

        let winner = match poll.truth() {
            Some(truth) => truth.to_owned(),
            None => self.elect(&poll)?,
        };
        let losers = poll.opinions().filter(|(_, class)| *class != winner);
        self.tally.losers.extend(losers.map(|(voter, _)| voter.clone()));
        self.tally.polls.push(poll);
        Some(winner)
    }

    fn elect(&mut self, poll: &Poll) -> Option<String> {
        let mut leaders = poll.leaders(|_| true);
        let upset = self.weights.and_then(|weights| weights.upset(poll, &leaders));

        if let Some(favourite) = upset {
            let losers = leaders.iter().filter(|class| **class != favourite);
            let backers = losers.flat_map(|class| poll.backers(class));
            let people = backers.filter(|voter| voter.kind == VoterKind::Person);
            self.tally.weighed.push(people.map(|voter| voter.name.clone()).collect());
            leaders = vec![favourite];
        } else if leaders.len() > 1 && (self.drops_model)(&poll.field) {
            leaders = poll.leaders(|voter| voter.kind == VoterKind::Person);
        }

        if leaders.len() > 1 {
            self.note_tie(&poll.field, TieKind::Votes);
        }
        let winner = *leaders.first()?;
        if let Some(weights) = self.weights {
            self.tally.chances.push(weights.chance(poll, winner));
        }
        Some(winner.to_owned())
    }

    pub fn note_tie(&mut self, name: &str, kind: TieKind) {
        self.tally.ties.push(Tie { field: name.to_owned(), kind });
    }

    pub fn mark(&self) -> Mark {
        Mark {
            ties: self.tally.ties.len(),
            weighed: self.tally.weighed.len(),
            losers: self.tally.losers.len(),
        }
    }

    pub fn has_weighed_since(&self, mark: Mark) -> bool {
        self.tally.weighed.len() > mark.weighed
    }

    fn losses_since(&self, mark: Mark, cast: &Cast) -> usize {
        self.tally.losers[mark.losers..].iter().filter(|voter| **voter == cast.ballot.voter).count()
    }

    /// Whether what was merged since `mark` differs somewhere from what each of the `witnesses` gave.
    pub fn is_nobodys(&self, casts: &[Cast], witnesses: &[usize], mark: Mark) -> bool {
        !witnesses.is_empty() && witnesses.iter().all(|witness| self.losses_since(mark, &casts[*witness]) > 0)
    }

    /// For a field that is not voted on: a ruling's value, else the longest that a person gave. Such a field
    /// often explains those beside it, so people who lost the polls since `mark` come last.
    fn fullest(&self, casts: &[Cast], name: &str, mark: Mark) -> Option<Value> {
        let rank = |cast: &&Cast| {
            let length = cast.given().map(|value| value.to_string().len());
            (cast.ballot.voter.kind, self.losses_since(mark, cast), Reverse(length))
        };
        let speakers = casts.iter().filter(|cast| cast.ballot.speaks_for(name));
        speakers.min_by_key(rank)?.value.cloned()
    }

    /// Whose lists the list that was merged since `mark` must be true to, as indexes into `casts`.
    ///
    /// They are the people. The model joins them only where weights have decided, or where it is alone.
    /// A list that is tied already, or that a ruling gives, needs none.
    pub fn witnesses(&self, name: &str, casts: &[Cast], mark: Mark) -> Vec<usize> {
        let speakers = |kind| {
            let speaks = move |ballot: &Ballot| ballot.is(kind) && ballot.speaks_for(name);
            (0..casts.len()).filter(move |index| speaks(casts[*index].ballot))
        };

        let is_tied = self.tally.ties.len() > mark.ties;
        if is_tied || speakers(VoterKind::Ruling).next().is_some() {
            return Vec::new();
        }

        let mut witnesses: Vec<usize> = speakers(VoterKind::Person).collect();
        if witnesses.is_empty() || self.has_weighed_since(mark) {
            witnesses.extend(speakers(VoterKind::Model));
        }
        witnesses
    }
}

/// How far a count had come, to tell what happened within one list.
#[derive(Clone, Copy)]
pub struct Mark {
    ties: usize,
    weighed: usize,
    losers: usize,
}

/// Whether a container is there, and as which variant.
fn form(shape: &Shape, cast: &Cast) -> String {
    match cast.given().map(|value| shape.variant_of(value)) {
        None => "null".to_owned(),
        Some(None) => "present".to_owned(),
        Some(Some(variant)) => variant.to_string(),
    }
}

fn keys<'a>(casts: &[Cast<'a>]) -> IndexSet<&'a String> {
    let objects = casts.iter().filter_map(|cast| cast.value?.as_object());
    objects.flat_map(Map::keys).collect()
}

/// Whether the field came after an answer or a ruling, or after a guess that stands alone.
fn came_late(name: &str, casts: &[Cast]) -> bool {
    let ballots = || casts.iter().map(|cast| cast.ballot);
    let is_unheard = !ballots().any(|ballot| ballot.speaks_within(name));

    is_unheard || ballots().any(|ballot| !ballot.is(VoterKind::Model) && ballot.is_silent_on(name))
}
