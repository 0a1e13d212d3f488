//! Takes the items out of a file that is an export: Tandem's own, or another tool's.

use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::survey::HeldAnswers;
use crate::{
    annotate::{
        definition::Definition,
        export::read_back::{OwnExport, unguard_all},
        files::{Notes, Record, Records},
        other_tools::{Tool, turk},
    },
    text::lock,
};

/// How many records tell whether a file is Tandem's own.
const SAMPLED_RECORDS: usize = 20;

/// What a user can say of an export that is added.
#[derive(Clone)]
pub struct Unpacking {
    /// Whether its records are items as they are.
    pub takes_whole: bool,
    /// Whether an apostrophe before a formula is part of the text.
    pub is_raw: bool,
    pub id_column: Option<String>,
}

impl Unpacking {
    /// Each record as an item. `held` gets the answers that they have. This blocks until the first
    /// few are read.
    pub fn items_in(
        self,
        mut records: Records,
        definition: &Arc<Definition>,
        notes: &Notes,
        held: &Arc<Mutex<HeldAnswers>>,
    ) -> Result<Records> {
        if self.takes_whole {
            return Ok(records);
        }

        let sample: Vec<Record> = records
            .by_ref()
            .take(SAMPLED_RECORDS)
            .collect::<Result<_>>()?;
        let own_export = OwnExport::recognise(&sample, definition);
        if let Some(export) = own_export {
            export.say_what_is_taken(notes);
        }

        let fields = definition.schema.shape.fields();
        let notes = notes.clone();
        let held = held.clone();
        let unpack = move |record: Result<Record>| {
            let mut record = record?;
            let tool = Tool::of(&record);
            let has_own_result = own_export.is_some_and(|export| export != OwnExport::OtherTable);
            lock(&held).count(&record, tool, has_own_result, &fields);

            match (own_export, tool) {
                (Some(export), _) => {
                    if !self.is_raw {
                        unguard_all(&mut record);
                    }
                    export.item(record)
                }
                (None, Some(tool)) => Ok(self.item_of(tool, record, &notes)),
                (None, None) => Ok(record),
            }
        };

        Ok(Box::new(
            sample.into_iter().map(Ok).chain(records).map(unpack),
        ))
    }

    fn item_of(&self, tool: Tool, record: Record, notes: &Notes) -> Record {
        let id_column = self.id_column.as_deref();

        match (tool, id_column.filter(|column| turk::is_of_hit(column))) {
            (Tool::MechanicalTurk, Some(column)) => return turk::item_of_hit(record, column),
            (Tool::MechanicalTurk, None) => notes.say(
                "Each assignment is an item, so no two workers' answers meet. \
                 --id HITId makes an item of each HIT, from its columns `Input.…`."
                    .to_owned(),
            ),
            (Tool::Doccano, _) => {}
            _ => notes.say(
                "Took the items out of another tool's export; --whole takes its records whole."
                    .to_owned(),
            ),
        }
        tool.item(record)
    }
}
