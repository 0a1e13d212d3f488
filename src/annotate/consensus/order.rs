//! Puts the rows of a merged list into an order that people gave.
//!
//! If somebody has all the rows, the order must be that of such a person. If nobody has, each pair
//! of rows must be in an order in which somebody put it. A row is given as its index in the merged
//! list, and an order is a list of such indexes.

use std::cmp::Reverse;

/// For each row of the merged list, where one person's list has it.
pub type Positions = Vec<Option<usize>>;

/// An order that people gave, if there is one. The one that suits the most people wins.
pub fn arrange(people: &[Positions]) -> Option<Vec<usize>> {
    let supporters = |order: &[usize]| {
        let agreeing = people.iter().filter(|person| agrees_with(person, order));
        agreeing.count()
    };

    // Unlike `max_by_key`, this takes the first of equals.
    let most_supported = people
        .iter()
        .filter(|person| has_all_rows(person))
        .map(own_order)
        .min_by_key(|order| Reverse(supporters(order)));
    most_supported.or_else(|| order_from_pairs(people))
}

/// Whether the rows, as they stand, are in an order that people gave.
pub fn is_given(people: &[Positions]) -> bool {
    let rows = row_count(people);

    if people.iter().any(has_all_rows) {
        let order: Vec<usize> = (0..rows).collect();
        return people
            .iter()
            .any(|person| has_all_rows(person) && agrees_with(person, &order));
    }
    (0..rows).all(|later| (0..later).all(|earlier| anyone_put_before(people, earlier, later)))
}

fn row_count(people: &[Positions]) -> usize {
    people.first().map_or(0, Vec::len)
}

fn has_all_rows(person: &Positions) -> bool {
    person.iter().all(Option::is_some)
}

fn own_order(person: &Positions) -> Vec<usize> {
    let mut order: Vec<usize> = (0..person.len()).collect();
    order.sort_by_key(|row| person[*row]);
    order
}

/// Whether the rows that a person has are in the same order in their list as in `order`.
fn agrees_with(person: &Positions, order: &[usize]) -> bool {
    order.iter().filter_map(|row| person[*row]).is_sorted()
}

fn anyone_put_before(people: &[Positions], row: usize, other: usize) -> bool {
    people
        .iter()
        .any(|person| matches!((person[row], person[other]), (Some(a), Some(b)) if a < b))
}

/// A topological sort (Kahn's algorithm), in which a row must follow each row that nobody put after
/// it. `None` if these demands form a circle.
fn order_from_pairs(people: &[Positions]) -> Option<Vec<usize>> {
    let rows = row_count(people);
    let must_follow = |row, other| row != other && !anyone_put_before(people, row, other);

    // For each row, how many of the rows that it must follow are still to be placed.
    let mut blockers: Vec<usize> = (0..rows)
        .map(|row| (0..rows).filter(|other| must_follow(row, *other)).count())
        .collect();

    // Of the rows that may come next, the one that somebody has earliest does.
    let mut unplaced: Vec<usize> = (0..rows).collect();
    unplaced.sort_by_key(|row| people.iter().filter_map(|person| person[*row]).min());

    let mut order = Vec::new();
    while !unplaced.is_empty() {
        let unblocked = unplaced.iter().position(|row| blockers[*row] == 0)?;
        let next = unplaced.remove(unblocked);

        for row in &unplaced {
            if must_follow(*row, next) {
                blockers[*row] -= 1;
            }
        }
        order.push(next);
    }
    Some(order)
}
