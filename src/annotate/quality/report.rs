//! The figures as tables of words, for the screen and the command line alike.

use super::Figures;
use crate::{annotate::consensus::VoterKind, text::count};

/// A table whose first row is its heading.
pub type Section = Vec<Vec<String>>;

impl Figures {
    pub fn headline(&self) -> String {
        let Self {
            task,
            pending,
            agreed,
            disputed,
            corrected,
            ..
        } = self;
        format!(
            "{task}: {}: {pending} pending, {agreed} agreed, {disputed} disputed, {corrected} corrected",
            count(self.items, "item")
        )
    }

    /// A figure that does not apply to the task yet is left out.
    pub fn sections(&self) -> Vec<Section> {
        let seconds = |seconds: Option<f64>| {
            seconds.map_or("–".to_owned(), |seconds| format!("{seconds:.1} s"))
        };
        let table = |heading: &[&str], rows: Vec<Vec<String>>| {
            [
                vec![heading.iter().map(|word| (*word).to_owned()).collect()],
                rows,
            ]
            .concat()
        };
        let facts = |rows: &[(bool, &str, String)]| {
            rows.iter()
                .filter(|(applies, ..)| *applies)
                .map(|(_, name, figure)| vec![(*name).to_owned(), figure.clone()])
                .collect()
        };
        let work = facts(&[
            (true, "Answers", self.answers.to_string()),
            (
                self.is_weighted,
                "Answers overruled by weights",
                self.overruled.to_string(),
            ),
            (
                self.revised > 0,
                "Results changed by an upgrade",
                self.revised.to_string(),
            ),
            (
                self.failed_programs > 0,
                "Failures of the program",
                format!(
                    "{} (`task derive` runs it again): {}",
                    self.failed_programs, self.program_failure
                ),
            ),
            (
                self.seconds_per_item.is_some(),
                "Median time for an item",
                seconds(self.seconds_per_item),
            ),
            (self.flagged > 0, "Flagged items", self.flagged.to_string()),
            (self.gold > 0, "Gold items", self.gold.to_string()),
            (self.guessed > 0, "Guesses", self.guessed.to_string()),
            (
                self.failed_guesses > 0,
                "Failed guesses",
                format!("{} (`task guess` tries again)", self.failed_guesses),
            ),
            (
                self.outdated_guesses > 0,
                "From older instructions",
                format!(
                    "{} (`task guess --again` renews them)",
                    self.outdated_guesses
                ),
            ),
            (self.usage.tokens() > 0, "Model", self.usage.to_string()),
        ]);
        let rates = [
            ("Agree with the model, guess hidden", self.blind_agreement),
            ("Agree with the model, pre-filled", self.prefilled_agreement),
            ("Planted errors caught", self.planted_caught),
        ];
        let attention = facts(&rates.map(|(name, rate)| (rate.of > 0, name, rate.to_string())));

        let mut fields: Vec<_> = self
            .fields
            .iter()
            .filter(|(_, field)| field.alpha.is_some() || field.corrections > 0)
            .collect();
        fields.sort_by_key(|(_, field)| std::cmp::Reverse(field.corrections));
        let fields = fields.into_iter().map(|(name, field)| {
            vec![
                name.clone(),
                field.corrections.to_string(),
                field
                    .alpha
                    .map_or("–".to_owned(), |alpha| format!("{alpha:.2}")),
            ]
        });
        let sources = self.sources.iter().map(|source| {
            let name = if source.kind == VoterKind::Model {
                format!("{} (model)", source.name)
            } else {
                source.name.clone()
            };
            let mut row = vec![
                name,
                source.answers.to_string(),
                source.gold.to_string(),
                seconds(source.seconds_per_item),
            ];
            row.extend(self.is_weighted.then(|| source.overruled.to_string()));
            row
        });
        let mut source_heading = vec!["Source", "Answers", "Right on gold", "Median time"];
        source_heading.extend(self.is_weighted.then_some("Overruled"));

        let sections = [
            table(&["Work", ""], work),
            table(&["Attention", "Share (95% interval)"], attention),
            table(&["Field", "Corrected", "Alpha"], fields.collect()),
            table(&source_heading, sources.collect()),
        ];
        sections
            .into_iter()
            .filter(|section| section.len() > 1)
            .collect()
    }
}
