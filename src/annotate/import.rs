//! Takes in answers that were made elsewhere: all of a file, or none of it.

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::{Act, Shown, Task, entry, files::Record, spec::Method};
use crate::{
    schema::{Field, Kind, Path, coerce},
    store::params,
    text::{fold, invalid, json},
};

#[derive(Debug, Default)]
pub struct Imported {
    pub new: usize,
    pub known: usize,
    /// Columns that are no field of the schema.
    pub ignored: BTreeSet<String>,
}

/// An item's new entries, by kind and source, with the place that first named the item.
type Batch = (String, IndexMap<(&'static str, String), Act>);

impl Task {
    pub async fn import(
        &self,
        records: impl Iterator<Item = Result<Record>>,
        gold: bool,
    ) -> Result<Imported> {
        let (mut imported, mut by_item) = (Imported::default(), IndexMap::<String, Batch>::new());
        let fields = self.schema.shape.fields();
        for record in records {
            for record in record?.into_answers(&fields) {
                let place = record.place.clone();
                let read = self.read_answer(record, gold, &fields, &mut imported.ignored);
                let (item, source, act) =
                    read.map_err(|problem| invalid!("{place}: {problem}. Nothing was imported"))?;
                by_item
                    .entry(item)
                    .or_insert_with(|| (place, IndexMap::new()))
                    .1
                    .insert((act.kind(), source), act);
            }
        }

        let mut db = self.write_alone().await?;

        for (name, (place, acts)) in by_item {
            let sql =
                format!("SELECT id FROM items WHERE task = $1 AND name = $2 {}", db.locking("FOR UPDATE"));
            let Some(id) = db.row(&sql, params![self.id, &name]).await?.map(|row| row.int(0)) else {
                return Err(invalid!(
                    "{place}: the task has no item `{name}`; add it first with `tandem task add`. Nothing was imported"
                ));
            };
            let (item, mut rows) = (self.item_in(&mut db, id).await?, Vec::new());
            for ((kind, source), act) in &acts {
                let stored = item.latest_by(source, kind).and_then(|entry| self.ballot(entry));
                if stored.zip(act.value()).is_some_and(|(stored, value)| json::same(&stored.value, value)) {
                    imported.known += 1;
                } else {
                    rows.push(self.entry_row(id, source, act));
                }
            }
            db.insert(entry::TABLE, &rows).await?;
            db.note_growth("entries", imported.new, imported.new + rows.len()).await?;
            imported.new += rows.len();
            let item = self.item_in(&mut db, id).await?;
            match self.spec.consensus {
                Method::Weighted => self.tally_changes(&mut db, &item, rows.len(), item.state.status).await?,
                _ => self.settle(&mut db, item, rows.len(), None).await?,
            }
        }
        if self.spec.consensus == Method::Weighted {
            self.derive_all(&mut db).await?;
        }
        db.commit().await?;
        Ok(imported)
    }

    fn read_answer(
        &self,
        record: Record,
        gold: bool,
        fields: &IndexMap<String, Field>,
        ignored: &mut BTreeSet<String>,
    ) -> Result<(String, String, Act), String> {
        let Value::Object(mut columns) = record.value else {
            return Err("each answer must be an object with an `item`".into());
        };
        let mut take = |wanted: &str| {
            let name = columns.keys().find(|name| fold(name) == wanted)?.clone();
            columns.shift_remove(&name).filter(|value| !value.is_null() && value != "")
        };
        let name = |value: Value| json::plain(&value).trim().to_owned();
        let item = take("item")
            .or_else(|| if fields.contains_key("id") { None } else { take("id") })
            .map(name)
            .ok_or("there is no `item`; name that column `item` and fill it with the ids")?;
        let is_free = |name| !fields.contains_key(name);
        let annotator = take("annotator").map(name);
        let model =
            if is_free("model") || (annotator.is_none() && !gold) { take("model").map(name) } else { None };
        let whole = if is_free("answer") { take("answer") } else { None };
        let value = match whole {
            Some(Value::String(text)) if record.is_text => self.whole_answer(&text),
            Some(value) => value,
            None => self.gather(columns, record.is_text, fields, ignored),
        };
        self.schema.check(&value)?;
        match (annotator, model) {
            (None, None) if gold => Ok((item, "gold".to_owned(), Act::Gold { value })),
            _ if gold => {
                Err("gold answers have no `annotator` or `model`; take that column out, or leave out --gold"
                    .into())
            }
            (Some(person), None) => Ok((
                item,
                person,
                Act::Answer { value, only: Vec::new(), shown: Shown::default(), duration_ms: None },
            )),
            (None, Some(model)) => {
                Ok((item, model, Act::Guess { value, evidence: IndexMap::new(), sureness: None, call: None }))
            }
            _ => Err("give either an `annotator` or a `model`, or pass --gold".into()),
        }
    }

    /// JSON, or the bare value of a schema's only field.
    fn whole_answer(&self, text: &str) -> Value {
        match (serde_json::from_str(text), &self.schema.shape.kind) {
            (Ok(value), _) if self.schema.shape.holds(&value) => value,
            (_, Kind::Object(fields)) if fields.len() == 1 => {
                serde_json::json!({&fields[0].name: coerce::from_text(&fields[0].shape, text)})
            }
            _ => coerce::from_text(&self.schema.shape, text),
        }
    }

    /// Builds an answer from one column for each field.
    fn gather(
        &self,
        columns: Map<String, Value>,
        is_text: bool,
        fields: &IndexMap<String, Field>,
        ignored: &mut BTreeSet<String>,
    ) -> Value {
        let mut answer = Value::Object(Map::new());
        for (column, cell) in columns {
            let found = fields
                .get_key_value(&column)
                .or_else(|| fields.iter().find(|(name, _)| fold(name) == fold(&column)));
            let Some((name, field)) = found else {
                ignored.insert(column);
                continue;
            };
            let value = match (cell.as_str().filter(|_| is_text), &field.shape.kind) {
                (None, _) => cell,
                (Some(""), _) if !field.required => continue,
                (Some(""), _) if field.shape.nullable => Value::Null,
                (Some(""), Kind::Many(_) | Kind::List(_)) => Value::Array(Vec::new()),
                (Some(text), _) => coerce::from_text(&field.shape, text),
            };
            let path = if *name == field.name {
                Path::default().key(name)
            } else {
                name.split('.').fold(Path::default(), |path, key| path.key(key))
            };
            *path.reach(&mut answer) = value;
        }
        answer
    }
}
