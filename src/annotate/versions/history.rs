//! Works out what a new version of a task changes.
//!
//! A rename is declared in the task file and may stay there, move with its field, or come back with
//! an older copy of the file. So each declaration is compared with all the earlier ones.

use std::collections::HashSet;

use indexmap::IndexMap;

use crate::{
    annotate::{
        cell,
        changes::{Changes, Rename},
        spec::Spec,
    },
    schema::{Field, Schema, Shape, join},
    text::{digest, json::canonical},
};

/// A task's versions so far, taken in order.
#[derive(Default)]
pub struct History {
    instructions: Option<String>,
    fields: IndexMap<String, Field>,
    /// The options of each field, and under "" those of the answer itself.
    options: IndexMap<String, HashSet<String>>,
    /// Every rename declared so far, with `within` in the latest version's names.
    declared_fields: Vec<Rename>,
    declared_options: Vec<Rename>,
}

/// A `was` that would put two fields' answers into one.
#[derive(Debug, thiserror::Error)]
pub enum RenameConflict {
    #[error(
        "`{field}` exists already, so the answers to `{was}` cannot move into it; \
         take `was` out, or give the field a new name"
    )]
    Exists { field: String, was: String },
    #[error("another field was `{was}` too; keep `was` on only one of them")]
    Shared { field: String, was: String },
}

impl RenameConflict {
    pub fn field(&self) -> &str {
        let (Self::Exists { field, .. } | Self::Shared { field, .. }) = self;
        field
    }
}

impl History {
    /// What a next version with `spec` and `schema` would change.
    pub fn changes(&self, spec: &Spec, schema: &Schema) -> Result<Changes, RenameConflict> {
        let mut changes = first_changes(spec);
        let Some(instructions) = &self.instructions else {
            return Ok(changes);
        };

        changes.reworded = *instructions != spec.instructions;

        let fields = schema.shape.fields();
        self.rename_fields(&mut changes, spec, &fields)?;
        self.rename_options(&mut changes, spec, &options_by_field(schema));

        let before: Vec<String> = self
            .fields
            .keys()
            .map(|name| changes.carry_name(name))
            .collect();
        changes.added = fields
            .keys()
            .filter(|name| !before.contains(name))
            .cloned()
            .collect();
        changes.removed = before
            .into_iter()
            .filter(|name| !fields.contains_key(name))
            .collect();

        let is_dropped = |name: &&String| spec.fields.get(*name).is_some_and(|rule| rule.dropped);
        changes.dropped = changes.removed.iter().filter(is_dropped).cloned().collect();
        Ok(changes)
    }

    /// Takes in the next version.
    pub fn push(&mut self, spec: &Spec, schema: &Schema, changes: &Changes) {
        let declared = self.declared_fields.iter_mut();
        for rename in declared.chain(&mut self.declared_options) {
            rename.within = changes.carry_name(&rename.within);
        }

        self.declared_fields.extend(field_renames(spec));
        self.declared_options.extend(option_renames(spec));

        self.instructions = Some(spec.instructions.clone());
        self.fields = schema.shape.fields();
        self.options = options_by_field(schema);
    }

    fn rename_fields(
        &self,
        changes: &mut Changes,
        spec: &Spec,
        fields: &IndexMap<String, Field>,
    ) -> Result<(), RenameConflict> {
        let mut declared = field_renames(spec);
        // The name of a field's parent must be known before the field's own is looked at.
        declared.sort_by_key(|rename| rename.within.len());

        for rename in declared {
            let names = NamesInSchema {
                had_old: self.had_field(changes, &rename.within, &rename.from),
                had_new: self.had_field(changes, &rename.within, &rename.to),
                has_old: fields.contains_key(&join(&rename.within, &rename.from)),
                has_new: true,
            };
            let changes_nothing = rename.from == rename.to || (names.had_new && !names.had_old);
            let is_done =
                was_declared(&self.declared_fields, changes, &rename) && !names.needs_rename();

            if !changes_nothing && !is_done {
                changes.renamed_fields.push(rename);
            }
        }

        match self.find_conflict(changes) {
            Some(conflict) => Err(conflict),
            None => Ok(()),
        }
    }

    fn find_conflict(&self, changes: &Changes) -> Option<RenameConflict> {
        let renames = &changes.renamed_fields;
        let moved_from = |within: &str, name: &str| {
            renames
                .iter()
                .filter(|rename| rename.within == within && rename.from == name)
                .count()
        };

        for Rename { within, from, to } in renames {
            let field = join(within, to);
            let was = from.clone();

            if moved_from(within, from) > 1 {
                return Some(RenameConflict::Shared { field, was });
            }
            if self.had_field(changes, within, to) && moved_from(within, to) == 0 {
                return Some(RenameConflict::Exists { field, was });
            }
        }
        None
    }

    /// Whether the latest version has a field `name` in what `changes` call `within`.
    fn had_field(&self, changes: &Changes, within: &str, name: &str) -> bool {
        self.fields.keys().any(|known| {
            let (parent, own) = split(known);
            own == name && changes.carry_name(parent) == within
        })
    }

    fn rename_options(
        &self,
        changes: &mut Changes,
        spec: &Spec,
        options: &IndexMap<String, HashSet<String>>,
    ) {
        for rename in option_renames(spec) {
            let before = self
                .options
                .iter()
                .find(|(name, _)| changes.carry_name(name) == rename.within);
            let had = |option| before.is_some_and(|(_, options)| options.contains(option));
            let now = options.get(&rename.within);
            let has = |option| now.is_some_and(|options| options.contains(option));

            let names = NamesInSchema {
                had_old: had(&rename.from),
                had_new: had(&rename.to),
                has_old: has(&rename.from),
                has_new: has(&rename.to),
            };
            if !was_declared(&self.declared_options, changes, &rename) || names.needs_rename() {
                changes.renamed_options.push(rename);
            }
        }
    }
}

/// Which of a rename's two names the schema had, and has now.
struct NamesInSchema {
    had_old: bool,
    had_new: bool,
    has_old: bool,
    has_new: bool,
}

impl NamesInSchema {
    /// Whether the schema itself trades the old name for the new. A rename that was undone can be
    /// made again in this way, and in no other.
    fn needs_rename(&self) -> bool {
        self.had_old && !self.had_new && self.has_new && !self.has_old
    }
}

/// For version 1, which changes nothing.
pub fn first_changes(spec: &Spec) -> Changes {
    Changes {
        workflow: Some(spec.workflow),
        ..Changes::default()
    }
}

/// Every rename that a task file declares, whether or not it has been applied.
pub fn declared_renames(spec: &Spec) -> Changes {
    Changes {
        renamed_fields: field_renames(spec),
        renamed_options: option_renames(spec),
        ..Changes::default()
    }
}

/// A short text that stands for what a version's names mean, in any store. It begins with a
/// letter, so that no spreadsheet takes it for a number.
pub fn fingerprint(spec: &Spec) -> String {
    let names = serde_json::json!([spec.schema, field_renames(spec), option_renames(spec)]);
    format!("s{}", &digest(&canonical(&names))[..8])
}

fn was_declared(declared: &[Rename], changes: &Changes, rename: &Rename) -> bool {
    declared.iter().any(|earlier| {
        let has_same_names = earlier.from == rename.from && earlier.to == rename.to;
        has_same_names && changes.carry_name(&earlier.within) == rename.within
    })
}

/// A field name's parent, and its last part.
fn split(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or(("", name))
}

fn field_renames(spec: &Spec) -> Vec<Rename> {
    let mut renames = Vec::new();
    for (name, rule) in &spec.fields {
        if let Some(was) = &rule.was {
            let (within, to) = split(name);
            let (_, from) = split(was);
            renames.push(Rename {
                within: within.to_owned(),
                from: from.to_owned(),
                to: to.to_owned(),
            });
        }
    }
    renames
}

fn option_renames(spec: &Spec) -> Vec<Rename> {
    let mut renames = Vec::new();
    for (name, rule) in &spec.fields {
        for (from, to) in &rule.renamed {
            renames.push(Rename {
                within: name.clone(),
                from: from.clone(),
                to: to.clone(),
            });
        }
    }
    renames
}

fn options_by_field(schema: &Schema) -> IndexMap<String, HashSet<String>> {
    let mut options = IndexMap::from([(String::new(), text_options(&schema.shape))]);
    for (name, field) in schema.shape.fields() {
        options.insert(name, text_options(&field.shape));
    }
    options
}

fn text_options(shape: &Shape) -> HashSet<String> {
    let Some(options) = cell::options(shape) else {
        return HashSet::new();
    };

    options
        .iter()
        .filter_map(|option| option.value.as_str())
        .map(str::to_owned)
        .collect()
}
