//! Agreement and proportions.

use std::{collections::BTreeMap, fmt};

use serde::{Serialize, Serializer};

/// How often something held.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Rate {
    pub hits: usize,
    pub of: usize,
}

impl Rate {
    pub fn count(&mut self, hit: bool) {
        self.hits += usize::from(hit);
        self.of += 1;
    }

    /// The share, then the ends of its 95% Wilson interval.
    fn estimate(&self) -> Option<[f64; 3]> {
        const Z: f64 = 1.96;
        let n = (self.of > 0).then_some(self.of as f64)?;
        let share = self.hits as f64 / n;
        let margin = Z * (share * (1.0 - share) / n + Z * Z / (4.0 * n * n)).sqrt();
        let end = |sign: f64| {
            ((share + Z * Z / (2.0 * n) + sign * margin) / (1.0 + Z * Z / n)).clamp(0.0, 1.0)
        };
        Some([share, end(-1.0), end(1.0)])
    }
}

impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [rate, low, high] =
            [0, 1, 2].map(|index| self.estimate().map(|all| (all[index] * 1e4).round() / 1e4));
        serde_json::json!({"hits": self.hits, "of": self.of, "rate": rate, "low": low, "high": high})
            .serialize(serializer)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.estimate().map(|all| all.map(|share| share * 100.0)) {
            Some([share, low, high]) => {
                write!(f, "{share:.0}% of {} ({low:.0}–{high:.0}%)", self.of)
            }
            None => write!(f, "–"),
        }
    }
}

/// The sums behind Krippendorff's alpha for nominal data.
#[derive(Debug, Clone, Default)]
pub struct Coincidences {
    totals: BTreeMap<String, f64>,
    disagreement: f64,
}

impl Coincidences {
    /// Adds what several people said about one thing.
    pub fn add<'a>(&mut self, unit: impl Iterator<Item = &'a str>) {
        let mut counts = BTreeMap::<&str, f64>::new();
        unit.for_each(|class| *counts.entry(class).or_default() += 1.0);
        let said: f64 = counts.values().sum();
        if said > 1.0 {
            self.disagreement += unlike_pairs(counts.values()) / (said - 1.0);
            counts.into_iter().for_each(|(class, count)| {
                *self.totals.entry(class.to_owned()).or_default() += count
            });
        }
    }

    /// Undefined until two people have answered one item and two different values have been given.
    pub fn alpha(&self) -> Option<f64> {
        let expected = unlike_pairs(self.totals.values());
        (expected > 0.0)
            .then(|| 1.0 - (self.totals.values().sum::<f64>() - 1.0) * self.disagreement / expected)
    }
}

fn unlike_pairs<'a>(counts: impl Iterator<Item = &'a f64> + Clone) -> f64 {
    counts.clone().sum::<f64>().powi(2) - counts.map(|count| count * count).sum::<f64>()
}

pub fn median_seconds(mut milliseconds: Vec<u64>) -> Option<f64> {
    milliseconds.sort_unstable();
    let (low, high) = (
        milliseconds.get(milliseconds.len().checked_sub(1)? / 2)?,
        milliseconds[milliseconds.len() / 2],
    );
    Some((low + high) as f64 / 2000.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alpha_matches_a_worked_case() {
        // The lone answer is left out: 5 values, 2 + 4/2 unlike pairs observed, 2·3·2 expected.
        let mut sums = Coincidences::default();
        ["a b", "a a b", "a"]
            .iter()
            .for_each(|unit| sums.add(unit.split(' ')));
        assert_eq!(sums.alpha(), Some(1.0 - 4.0 * 4.0 / 12.0));
        ["a a", "b b"]
            .iter()
            .for_each(|unit| sums.add(unit.split(' ')));
        assert_eq!(sums.alpha(), Some(1.0 - 8.0 * 4.0 / 40.0));
    }

    #[test]
    fn a_rate_shows_its_interval() {
        assert_eq!(Rate { hits: 8, of: 10 }.to_string(), "80% of 10 (49–94%)");
    }
}
