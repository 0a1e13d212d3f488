//! Merges ballots field by field, along the shape of the schema.

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::{
    align,
    ballot::{Ballot, VoterKind},
    election::{Election, Tally, TieKind},
    poll::{self, Cast, Question},
    rows::{self, Entries},
};
use crate::{
    annotate::spec::Workflow,
    schema::{Field, Kind, Shape, join},
};

impl Election<'_> {
    pub fn count(mut self, shape: &Shape, ballots: &[Ballot]) -> Tally {
        let cast = |ballot| Cast {
            ballot,
            value: Some(&ballot.value),
        };
        let mut casts: Vec<Cast> = ballots.iter().map(cast).collect();

        // A fixed order, so that the order of answering cannot matter.
        casts.sort_by_cached_key(|Cast { ballot, .. }| {
            (
                ballot.voter.kind,
                align::unordered(&ballot.value),
                ballot.voter.name.clone(),
            )
        });

        self.tally.value = self.merge(shape, "", &casts);
        self.tally
    }

    /// The value of the field `name`, or `None` where it is left out.
    fn merge(&mut self, shape: &Shape, name: &str, casts: &[Cast]) -> Option<Value> {
        let mut casts = casts.to_vec();
        casts.retain(|cast| !cast.ballot.is_silent_on(name));

        if !casts.iter().any(|cast| cast.ballot.speaks_within(name)) {
            return None;
        }
        if !self.spec.is_voted(name) {
            return self.fullest(&casts, name, self.mark());
        }
        if self.spec.is_whole(name) && casts.iter().all(|cast| cast.ballot.speaks_for_all_of(name))
        {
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

    /// First settles whether the container is there and which variant it is, then its parts.
    fn merge_container(
        &mut self,
        shape: &Shape,
        name: &str,
        mut casts: Vec<Cast>,
    ) -> Option<Value> {
        let forms: Vec<String> = casts.iter().map(|cast| form(shape, cast)).collect();
        let is_union = matches!(shape.kind, Kind::Union(_));

        if is_union || forms.iter().any(|form| *form != forms[0]) {
            let question = if is_union {
                Question::Choice
            } else {
                Question::Structure
            };
            let winner = self.poll(name, question, &casts, &forms)?;
            casts = poll::in_class(&casts, &forms, &winner);
        }

        let Some(example) = casts.first()?.given() else {
            return poll::spelling(&casts, name);
        };
        if !casts
            .iter()
            .filter_map(Cast::given)
            .all(|value| shape.holds(value))
        {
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
            Kind::List(row) => {
                let merge_row =
                    |election: &mut Election, cells: &[Cast]| election.merge(row, name, cells);
                Some(rows::merge(self, Entries::Rows(&merge_row), name, &casts))
            }
            _ => None,
        }
    }

    fn merge_object(&mut self, fields: &[Field], name: &str, casts: &[Cast]) -> Value {
        let is_stranger = |key: &&String| fields.iter().all(|field| field.name != **key);
        let strangers = keys(casts)
            .into_iter()
            .filter(is_stranger)
            .map(|key| Field {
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
            if self.spec.workflow != Workflow::ModelOnly && is_left_to_model(&name, &casts) {
                continue;
            }
            values[index] = if self.spec.is_voted(&name) {
                self.merge(&field.shape, &name, &casts)
            } else {
                self.fullest(&casts, &name, before)
            };
        }

        let given = fields
            .into_iter()
            .zip(values)
            .filter_map(|(field, value)| Some((field.name, value?)));
        given.collect::<Map<_, _>>().into()
    }

    /// A tuple's parts belong together, as a span's ends do, so somebody must have given them all.
    fn merge_tuple(&mut self, parts: &[Shape], name: &str, casts: &[Cast]) -> Value {
        let longest = casts
            .iter()
            .map(|cast| cast.rows().len())
            .max()
            .unwrap_or(0);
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
            let given = casts[*witness]
                .value
                .and_then(Value::as_object)
                .into_iter()
                .flatten();
            let lost = given.filter(|(key, value)| !value.is_null() && !merged.contains_key(*key));
            lost.map(|(key, _)| key.as_str()).collect()
        };
        let lost: Vec<Vec<&str>> = self
            .witnesses(name, casts, before)
            .iter()
            .map(lost_by)
            .collect();

        let is_weighed = self.has_weighed_since(before);
        if rows::are_replaced(&lost, |a, b| !is_weighed && align::is_respelling(a, b)) {
            self.note_tie(name, TieKind::Replaced);
        }
        merged.into()
    }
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

/// Whether the field came after all that people gave. A model's word on it is then no result of theirs.
fn is_left_to_model(name: &str, casts: &[Cast]) -> bool {
    let others = || {
        casts
            .iter()
            .map(|cast| cast.ballot)
            .filter(|ballot| !ballot.is(VoterKind::Model))
    };
    others().next().is_some() && !others().any(|ballot| ballot.speaks_within(name))
}

/// Whether the field came after an answer or a ruling, or after a guess that stands alone.
fn came_late(name: &str, casts: &[Cast]) -> bool {
    let ballots = || casts.iter().map(|cast| cast.ballot);
    let is_unheard = !ballots().any(|ballot| ballot.speaks_within(name));

    is_unheard || ballots().any(|ballot| !ballot.is(VoterKind::Model) && ballot.is_silent_on(name))
}
