//! Finds the settled items that are most like the one being guessed.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use serde_json::Value;
use unicode_segmentation::UnicodeSegmentation;

use crate::{
    annotate::{Item, ItemId, Task},
    store::params,
};

/// How many of the latest settled items are searched.
const POOL: usize = 5000;

#[derive(Default)]
pub struct Examples {
    pool: Vec<Example>,
    /// For each word, the examples that have it.
    index: HashMap<String, Vec<usize>>,
}

struct Example {
    id: ItemId,
    text: String,
    result: Value,
    words: usize,
}

fn words(text: &str) -> BTreeSet<String> {
    text.unicode_words().map(str::to_lowercase).collect()
}

impl Examples {
    /// Only what people settled is taught, never the model's own guesses.
    pub async fn load(task: &Task) -> Result<Self> {
        let mut examples = Self::default();
        if task.spec.examples == 0 {
            return Ok(examples);
        }
        let sql = format!(
            "SELECT id, name, input, result FROM items i WHERE task = $1 AND result IS NOT NULL AND EXISTS \
             (SELECT 1 FROM entries e WHERE e.item = i.id AND e.kind IN ('answer', 'ruling', 'gold')) ORDER BY id DESC LIMIT {POOL}"
        );
        for row in task.store().rows(&sql, params![task.id]).await? {
            let text = task.text_of(&Item {
                name: row.text(1),
                input: row.json(2)?,
                ..Item::default()
            });
            let words = words(&text);
            examples.pool.push(Example {
                id: row.int(0),
                text,
                result: row.json(3)?,
                words: words.len(),
            });
            words.into_iter().for_each(|word| {
                examples
                    .index
                    .entry(word)
                    .or_default()
                    .push(examples.pool.len() - 1)
            });
        }
        Ok(examples)
    }

    /// Ranks by shared words, the rare ones counting most. Neither the item nor a copy of it is an example.
    pub fn nearest(&self, id: ItemId, text: &str, count: usize) -> Vec<(String, Value)> {
        let mut scores = vec![0.0; self.pool.len()];
        for holders in words(text).iter().filter_map(|word| self.index.get(word)) {
            let rarity = (1.0 + self.pool.len() as f64 / holders.len() as f64).ln();
            holders.iter().for_each(|index| {
                scores[*index] += rarity / (self.pool[*index].words as f64).sqrt()
            });
        }
        let mut ranked: Vec<(f64, &Example)> = scores
            .into_iter()
            .zip(&self.pool)
            .filter(|(_, e)| e.id != id && e.text != text)
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked
            .into_iter()
            .take(count)
            .map(|(_, example)| (example.text.clone(), example.result.clone()))
            .collect()
    }
}
