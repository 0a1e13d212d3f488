//! Finds the settled items that are most like the one being guessed.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use serde_json::Value;
use unicode_segmentation::UnicodeSegmentation;

use crate::{
    annotate::{ids::ItemId, tables::items, task::Task},
    work,
};

/// How many of the latest settled items are searched.
const POOL_SIZE: usize = 5000;

/// An item's text, with the answer that people settled on.
#[derive(Clone)]
pub struct Example {
    pub text: String,
    pub answer: Value,
}

/// Examples that can be searched by their words.
#[derive(Default)]
pub struct ExamplePool {
    members: Vec<Member>,
    /// For each word, the indexes of the members that have it.
    by_word: HashMap<String, Vec<usize>>,
}

struct Member {
    item: ItemId,
    example: Example,
    word_count: usize,
}

impl ExamplePool {
    /// Only what people settled is taught, never the model's own guesses.
    pub async fn load(task: &Task) -> Result<Self> {
        let mut pool = Self::default();
        if task.spec().examples == 0 {
            return Ok(pool);
        }

        let settled = items::settled_by_people(&mut task.read().await?, task.id, POOL_SIZE).await?;
        let definition = task.definition.clone();
        let index = move || {
            for (item, answer) in settled {
                let text = item.shown_text(&definition.spec.show);
                pool.add(item.id, Example { text, answer });
            }
            pool
        };

        Ok(work::blocking(index).await?)
    }

    fn add(&mut self, item: ItemId, example: Example) {
        let words = words(&example.text);
        let index = self.members.len();
        self.members.push(Member {
            item,
            example,
            word_count: words.len(),
        });

        for word in words {
            self.by_word.entry(word).or_default().push(index);
        }
    }

    /// Ranks by shared words, the rare ones counting most. Neither the item nor a copy of it is an
    /// example.
    pub fn nearest(&self, item: ItemId, text: &str, count: usize) -> Vec<Example> {
        let mut scores = vec![0.0; self.members.len()];
        for sharers in words(text).iter().filter_map(|word| self.by_word.get(word)) {
            let rarity = (1.0 + self.members.len() as f64 / sharers.len() as f64).ln();
            for &index in sharers {
                scores[index] += rarity / (self.members[index].word_count as f64).sqrt();
            }
        }

        let mut ranked: Vec<(f64, &Member)> = scores
            .into_iter()
            .zip(&self.members)
            .filter(|(_, member)| member.item != item && member.example.text != text)
            .collect();
        ranked.sort_by(|(a, _), (b, _)| b.total_cmp(a));

        ranked
            .into_iter()
            .take(count)
            .map(|(_, member)| member.example.clone())
            .collect()
    }
}

fn words(text: &str) -> BTreeSet<String> {
    text.unicode_words().map(str::to_lowercase).collect()
}
