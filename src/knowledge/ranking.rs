//! Ranks passages: by BM25 over their terms, by their vectors, and by both rankings fused.

use std::collections::HashMap;

/// BM25's `k1`: how soon more of one term stops counting.
const SATURATION: f64 = 1.2;
/// BM25's `b`: how much a passage's length counts against it.
const LENGTH_WEIGHT: f64 = 0.75;
/// Reciprocal rank fusion's `k`: the larger, the less the first few ranks stand out.
const FUSION: f64 = 60.0;

/// A passage's row id.
pub type PassageId = i64;

/// A score for each passage that matches at all. Higher is better.
pub type Scores = HashMap<PassageId, f64>;

/// How large a base is.
#[derive(Clone, Copy)]
pub struct Totals {
    pub passages: usize,
    pub terms: usize,
}

/// One term in one passage.
pub struct Occurrence {
    pub passage: PassageId,
    pub times: usize,
    /// In terms.
    pub passage_length: usize,
}

/// BM25. `by_term` has all the occurrences of each term of the query.
pub fn bm25(totals: Totals, by_term: &[Vec<Occurrence>]) -> Scores {
    let passages = totals.passages as f64;

    let mut scores = Scores::new();
    for occurrences in by_term {
        let rarity = ((passages + 1.0) / (occurrences.len() as f64 + 0.5)).ln();

        for occurrence in occurrences {
            let times = occurrence.times as f64;
            let relative_length = occurrence.passage_length as f64 * passages / totals.terms as f64;
            let damping = SATURATION * (1.0 - LENGTH_WEIGHT + LENGTH_WEIGHT * relative_length);

            *scores.entry(occurrence.passage).or_default() += rarity * times / (times + damping);
        }
    }
    scores
}

/// The cosine of the two, times the length of `query`, which is the same for every passage.
/// `None` if they have nothing in common.
pub fn similarity(vector: &[f32], query: &[f32]) -> Option<f64> {
    let dot_product: f32 = vector.iter().zip(query).map(|(a, b)| a * b).sum();
    let length = vector.iter().map(|part| part * part).sum::<f32>().sqrt();
    let similarity = dot_product / length;

    (similarity > 0.0).then_some(similarity.into())
}

/// Reciprocal rank fusion, which needs no common scale for the rankings. The best comes first.
pub fn fuse(rankings: Vec<Scores>) -> Vec<(PassageId, f64)> {
    let mut fused = Scores::new();
    for scores in rankings {
        for (rank, (passage, _)) in best_first(scores).into_iter().enumerate() {
            *fused.entry(passage).or_default() += 1.0 / (FUSION + 1.0 + rank as f64);
        }
    }

    best_first(fused)
}

/// Of equals, the older comes first.
fn best_first(scores: Scores) -> Vec<(PassageId, f64)> {
    let mut ranked = Vec::from_iter(scores);
    ranked.sort_by(|(a, a_score), (b, b_score)| b_score.total_cmp(a_score).then(a.cmp(b)));
    ranked
}

#[cfg(test)]
mod tests {
    use super::*;

    fn once_in(passage: PassageId) -> Occurrence {
        Occurrence {
            passage,
            times: 1,
            passage_length: 10,
        }
    }

    #[test]
    fn a_rare_term_counts_for_more_than_a_common_one() {
        let totals = Totals {
            passages: 3,
            terms: 30,
        };
        let scores = bm25(totals, &[vec![once_in(1), once_in(2)], vec![once_in(3)]]);

        assert!(scores[&3] > scores[&1]);
    }

    #[test]
    fn a_passage_in_both_rankings_beats_the_first_of_either() {
        let by_terms = Scores::from([(1, 9.0), (3, 1.0)]);
        let by_vector = Scores::from([(2, 0.9), (3, 0.1)]);
        let fused = fuse(vec![by_terms, by_vector]);

        let order: Vec<PassageId> = fused.into_iter().map(|(passage, _)| passage).collect();
        assert_eq!(order, [3, 1, 2]);
    }

    #[test]
    fn a_vector_of_zeros_is_like_nothing() {
        assert_eq!(similarity(&[0.0, 0.0], &[1.0, 0.0]), None);
    }
}
