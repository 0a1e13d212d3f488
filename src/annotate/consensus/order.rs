//! Which orders of a merged list people gave.
//!
//! If somebody has all the rows, the order must be that of such a person. If nobody has, each two rows
//! must stand as somebody put them.

use std::cmp::Reverse;

/// For each row of the merged list, where one person has it.
pub type Places = Vec<Option<usize>>;

/// The rows' numbers in an order that was given, if there is one. The one that suits most people wins.
pub fn arrange(people: &[Places]) -> Option<Vec<usize>> {
    let own_order = |places: &Places| {
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_key(|row| places[*row]);
        order
    };
    let support = |order: &Vec<usize>| {
        people
            .iter()
            .filter(|places| follows(places, order))
            .count()
    };

    let whole_orders = people
        .iter()
        .filter(|places| is_complete(places))
        .map(own_order);
    whole_orders
        .min_by_key(|order| Reverse(support(order)))
        .or_else(|| piece_together(people))
}

/// Whether the rows stand in an order that was given, as they are.
pub fn is_given(people: &[Places]) -> bool {
    let rows = people.first().map_or(0, Vec::len);
    let order: Vec<usize> = (0..rows).collect();

    let complete: Vec<&Places> = people.iter().filter(|places| is_complete(places)).collect();
    if complete.is_empty() {
        return (0..rows).all(|later| (0..later).all(|row| was_before(people, row, later)));
    }
    complete.iter().any(|places| follows(places, &order))
}

fn is_complete(places: &Places) -> bool {
    places.iter().all(Option::is_some)
}

/// Whether the rows that one person has stand in their list as they do in `order`.
fn follows(places: &Places, order: &[usize]) -> bool {
    order.iter().filter_map(|row| places[*row]).is_sorted()
}

fn was_before(people: &[Places], row: usize, other: usize) -> bool {
    people
        .iter()
        .any(|places| places[row].zip(places[other]).is_some_and(|(a, b)| a < b))
}

/// A topological sort, in which a row waits for each row that nobody put after it.
fn piece_together(people: &[Places]) -> Option<Vec<usize>> {
    let rows = people.first().map_or(0, Vec::len);
    let waits_for = |row: usize, other: usize| row != other && !was_before(people, row, other);
    let earliest_place = |row: usize| people.iter().filter_map(|places| places[row]).min();

    let awaited = |row| (0..rows).filter(|other| waits_for(row, *other)).count();
    let mut waiting: Vec<usize> = (0..rows).map(awaited).collect();
    let mut left: Vec<usize> = (0..rows).collect();
    left.sort_by_key(|row| earliest_place(*row));

    let mut order = Vec::new();
    while !left.is_empty() {
        let free = left.iter().position(|row| waiting[*row] == 0)?;
        let next = left.remove(free);

        for row in &left {
            if waits_for(*row, next) {
                waiting[*row] -= 1;
            }
        }
        order.push(next);
    }
    Some(order)
}
