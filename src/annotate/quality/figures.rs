//! A task's figures, and their tables of words for the screen and the command line alike.

use std::cmp::Reverse;

use indexmap::IndexMap;
use serde::Serialize;

use super::statistics::{Coincidences, Rate};
use crate::{annotate::consensus::VoterKind, message::Usage, text::count};

/// Stands for a figure that is not known.
const UNKNOWN: &str = "–";

/// A table whose first row is its heading.
pub type Section = Vec<Vec<String>>;

/// What `tandem task status` shows.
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
    /// Items whose result is the ruling of one of their own annotators.
    #[serde(skip_serializing_if = "is_zero")]
    pub self_ruled: usize,
    /// The people whose answers do not count.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub excluded: Vec<String>,
    /// How many items wait for each person to whom some are assigned.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub assigned: IndexMap<String, usize>,
    pub guessed: usize,
    pub failed_guesses: usize,
    /// Guesses made under earlier instructions.
    pub outdated_guesses: usize,
    pub fields: IndexMap<String, FieldFigures>,
    pub sources: Vec<SourceFigures>,
    /// How often people's answers equal a guess that they could not see.
    pub blind_agreement: Rate,
    /// How often they equal a guess that they could see.
    pub prefilled_agreement: Rate,
    pub planted_caught: Rate,
    pub seconds_per_item: Option<f64>,
    pub usage: Usage,
    #[serde(skip)]
    pub(super) is_weighted: bool,
    /// Why the program failed on the first item on which it did.
    #[serde(skip)]
    pub(super) program_failure: String,
}

/// The figures of one field of the answer.
#[derive(Debug, Clone, Default, Serialize)]
pub struct FieldFigures {
    /// Krippendorff's alpha among people, nominal.
    pub alpha: Option<f64>,
    /// How many pre-filled answers changed this field.
    pub corrections: usize,
    #[serde(skip)]
    pub(super) coincidences: Coincidences,
}

/// The figures of one person or model.
#[derive(Debug, Clone, Serialize)]
pub struct SourceFigures {
    pub name: String,
    pub kind: VoterKind,
    pub answers: usize,
    pub overruled: usize,
    pub gold: Rate,
    pub seconds_per_item: Option<f64>,
    #[serde(skip)]
    pub(super) durations_ms: Vec<u64>,
}

impl Figures {
    pub fn headline(&self) -> String {
        format!(
            "{}: {}: {} pending, {} agreed, {} disputed, {} corrected",
            self.task,
            count(self.items, "item"),
            self.pending,
            self.agreed,
            self.disputed,
            self.corrected
        )
    }

    /// A figure that does not apply to the task yet is left out, and so is a table without any.
    pub fn sections(&self) -> Vec<Section> {
        let mut sections = vec![
            self.work_section(),
            self.attention_section(),
            self.fields_section(),
            self.sources_section(),
        ];
        sections.retain(|section| section.len() > 1);
        sections
    }

    fn work_section(&self) -> Section {
        let mut section = vec![heading(&["Work", ""])];
        let mut add = |name: &str, figure: String| section.push(vec![name.to_owned(), figure]);

        add("Answers", self.answers.to_string());
        if self.is_weighted {
            add("Answers overruled by weights", self.overruled.to_string());
        }
        for (person, items) in &self.assigned {
            add(&format!("Waiting for {person}"), items.to_string());
        }
        if !self.excluded.is_empty() {
            add("Excluded people", self.excluded.join(", "));
        }
        if self.self_ruled > 0 {
            add("Ruled by their own annotator", self.self_ruled.to_string());
        }
        if self.revised > 0 {
            add("Results changed by an upgrade", self.revised.to_string());
        }
        if self.failed_programs > 0 {
            let figure = format!(
                "{} (`task derive` runs it again): {}",
                self.failed_programs, self.program_failure
            );
            add("Failures of the program", figure);
        }

        if self.seconds_per_item.is_some() {
            add("Median time for an item", seconds(self.seconds_per_item));
        }
        if self.flagged > 0 {
            add("Flagged items", self.flagged.to_string());
        }
        if self.gold > 0 {
            add("Gold items", self.gold.to_string());
        }

        if self.guessed > 0 {
            add("Guesses", self.guessed.to_string());
        }
        if self.failed_guesses > 0 {
            let figure = format!("{} (`task guess` tries again)", self.failed_guesses);
            add("Failed guesses", figure);
        }
        if self.outdated_guesses > 0 {
            let figure = format!(
                "{} (`task guess --again` renews them)",
                self.outdated_guesses
            );
            add("From older instructions", figure);
        }
        if self.usage.tokens() > 0 {
            add("Model", self.usage.to_string());
        }
        section
    }

    fn attention_section(&self) -> Section {
        let rates = [
            ("Agree with the model, guess hidden", self.blind_agreement),
            ("Agree with the model, pre-filled", self.prefilled_agreement),
            ("Planted errors caught", self.planted_caught),
        ];

        let mut section = vec![heading(&["Attention", "Share (95% interval)"])];
        for (name, rate) in rates {
            if rate.of > 0 {
                section.push(vec![name.to_owned(), rate.to_string()]);
            }
        }
        section
    }

    /// The most corrected fields come first.
    fn fields_section(&self) -> Section {
        let mut fields: Vec<_> = self
            .fields
            .iter()
            .filter(|(_, field)| field.alpha.is_some() || field.corrections > 0)
            .collect();
        fields.sort_by_key(|(_, field)| Reverse(field.corrections));

        let mut section = vec![heading(&["Field", "Corrected", "Alpha"])];
        for (name, field) in fields {
            let alpha = match field.alpha {
                Some(alpha) => format!("{alpha:.2}"),
                None => UNKNOWN.to_owned(),
            };
            section.push(vec![name.clone(), field.corrections.to_string(), alpha]);
        }
        section
    }

    fn sources_section(&self) -> Section {
        let mut headings = heading(&["Source", "Answers", "Right on gold", "Median time"]);
        if self.is_weighted {
            headings.push("Overruled".to_owned());
        }

        let mut section = vec![headings];
        for source in &self.sources {
            let name = match source.kind {
                VoterKind::Model => format!("{} (model)", source.name),
                _ => source.name.clone(),
            };
            let mut row = vec![
                name,
                source.answers.to_string(),
                source.gold.to_string(),
                seconds(source.seconds_per_item),
            ];
            if self.is_weighted {
                row.push(source.overruled.to_string());
            }
            section.push(row);
        }
        section
    }
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

fn heading(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| (*word).to_owned()).collect()
}

fn seconds(seconds: Option<f64>) -> String {
    match seconds {
        Some(seconds) => format!("{seconds:.1} s"),
        None => UNKNOWN.to_owned(),
    }
}
