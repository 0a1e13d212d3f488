//! Proportions with their intervals, agreement among people, and medians.

use std::{collections::BTreeMap, fmt};

use serde::{Serialize, Serializer};
use serde_json::json;

/// The normal distribution's quantile for an interval of 95%.
const Z: f64 = 1.96;

/// How often something held.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Rate {
    pub hits: usize,
    pub of: usize,
}

/// A share, with the ends of its 95% Wilson interval.
#[derive(Clone, Copy)]
struct Estimate {
    share: f64,
    low: f64,
    high: f64,
}

impl Rate {
    pub fn count(&mut self, hit: bool) {
        self.hits += usize::from(hit);
        self.of += 1;
    }

    fn estimate(&self) -> Option<Estimate> {
        if self.of == 0 {
            return None;
        }

        let n = self.of as f64;
        let share = self.hits as f64 / n;
        let centre = share + Z * Z / (2.0 * n);
        let margin = Z * (share * (1.0 - share) / n + Z * Z / (4.0 * n * n)).sqrt();
        let scale = 1.0 + Z * Z / n;

        Some(Estimate {
            share,
            low: ((centre - margin) / scale).clamp(0.0, 1.0),
            high: ((centre + margin) / scale).clamp(0.0, 1.0),
        })
    }
}

impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let estimate = self.estimate();
        let rate = json!({
            "hits": self.hits,
            "of": self.of,
            "rate": estimate.map(|estimate| to_four_places(estimate.share)),
            "low": estimate.map(|estimate| to_four_places(estimate.low)),
            "high": estimate.map(|estimate| to_four_places(estimate.high)),
        });

        rate.serialize(serializer)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Some(Estimate { share, low, high }) = self.estimate() else {
            return write!(formatter, "–");
        };

        write!(
            formatter,
            "{:.0}% of {} ({:.0}–{:.0}%)",
            share * 100.0,
            self.of,
            low * 100.0,
            high * 100.0
        )
    }
}

fn to_four_places(number: f64) -> f64 {
    (number * 1e4).round() / 1e4
}

/// The sums behind Krippendorff's alpha for nominal data.
#[derive(Debug, Clone, Default)]
pub struct Coincidences {
    /// How often each value was given.
    totals: BTreeMap<String, f64>,
    disagreement: f64,
}

impl Coincidences {
    /// Adds what several people said about one thing. A lone answer says nothing of agreement.
    pub fn add<'a>(&mut self, values: impl Iterator<Item = &'a str>) {
        let mut counts = BTreeMap::<&str, f64>::new();
        for value in values {
            *counts.entry(value).or_default() += 1.0;
        }

        let answers: f64 = counts.values().sum();
        if answers <= 1.0 {
            return;
        }

        self.disagreement += unlike_pairs(counts.values()) / (answers - 1.0);
        for (value, count) in counts {
            *self.totals.entry(value.to_owned()).or_default() += count;
        }
    }

    /// Undefined until two people have answered one item and two different values have been given.
    pub fn alpha(&self) -> Option<f64> {
        let expected = unlike_pairs(self.totals.values());
        if expected <= 0.0 {
            return None;
        }

        let answers: f64 = self.totals.values().sum();
        Some(1.0 - (answers - 1.0) * self.disagreement / expected)
    }
}

/// How many ordered pairs of answers differ, given how often each value occurs.
fn unlike_pairs<'a>(counts: impl Iterator<Item = &'a f64> + Clone) -> f64 {
    let all_pairs = counts.clone().sum::<f64>().powi(2);
    let like_pairs: f64 = counts.map(|count| count * count).sum();
    all_pairs - like_pairs
}

/// It sorts the `milliseconds`.
pub fn median_seconds(milliseconds: &mut [u64]) -> Option<f64> {
    milliseconds.sort_unstable();

    let last = milliseconds.len().checked_sub(1)?;
    let lower_middle = milliseconds[last / 2];
    let upper_middle = milliseconds[milliseconds.len() / 2];
    Some((lower_middle + upper_middle) as f64 / 2000.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each text has the answers to one item.
    fn alpha(items: &[&str]) -> Option<f64> {
        let mut sums = Coincidences::default();
        for answers in items {
            sums.add(answers.split(' '));
        }
        sums.alpha()
    }

    #[test]
    fn alpha_leaves_a_lone_answer_out() {
        // 5 values, 2 + 4/2 unlike pairs observed, 2·3·2 expected.
        assert_eq!(alpha(&["a b", "a a b", "a"]), Some(1.0 - 4.0 * 4.0 / 12.0));
    }

    #[test]
    fn alpha_rises_with_items_on_which_people_agree() {
        let items = ["a b", "a a b", "a", "a a", "b b"];
        assert_eq!(alpha(&items), Some(1.0 - 8.0 * 4.0 / 40.0));
    }

    #[test]
    fn a_rate_shows_its_interval() {
        assert_eq!(Rate { hits: 8, of: 10 }.to_string(), "80% of 10 (49–94%)");
    }
}
