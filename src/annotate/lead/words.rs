//! What came of a lead's decision, in a sentence for the screen and the command line alike.

use super::{Excluded, Outcome, Way};
use crate::text::count;

pub fn removal(outcome: &Outcome, way: Way) -> String {
    let items = items(outcome);
    match way {
        Way::Do => sentence(format!("Removed {items}"), outcome, "removed already"),
        Way::Undo => sentence(format!("Brought back {items}"), outcome, "not removed"),
    }
}

pub fn reversion(outcome: &Outcome) -> String {
    let done = format!("Put back the earlier content of {}", items(outcome));
    sentence(done, outcome, "with no update to take back")
}

pub fn assignment(outcome: &Outcome, person: &str, way: Way) -> String {
    let items = items(outcome);
    match way {
        Way::Do => {
            let others = format!("removed, or {person}'s already");
            let mut done = format!("Assigned {items} to {person}");
            if outcome.displaced > 0 {
                done += &format!(", {} in another person's place", outcome.displaced);
            }
            sentence(done, outcome, &others)
        }
        Way::Undo => {
            let others = format!("not waiting for {person}");
            sentence(format!("Released {person} from {items}"), outcome, &others)
        }
    }
}

/// `excluded` is `None` where nothing had to be done.
pub fn exclusion(excluded: Option<&Excluded>, person: &str, way: Way) -> String {
    let Some(Excluded { items, rulings }) = excluded else {
        return match way {
            Way::Do => format!("{person} is excluded already."),
            Way::Undo => format!("{person} is not excluded."),
        };
    };
    let items = count(*items, "item");

    match way {
        Way::Undo => format!("The answers of {person} count again, on {items}."),
        Way::Do if *rulings == 0 => format!("Excluded {person}, and derived {items} again."),
        Way::Do => format!(
            "Excluded {person}, and derived {items} again. Rulings still count, and {person} has \
             ruled on {}.",
            count(*rulings, "item")
        ),
    }
}

fn items(outcome: &Outcome) -> String {
    let items = count(outcome.changed, "item");
    match &outcome.file {
        Some(file) => format!("{items} from {file}"),
        None => items,
    }
}

/// `others` says how the items stand for which there was nothing to do.
fn sentence(done: String, outcome: &Outcome, others: &str) -> String {
    match outcome.unchanged {
        0 => format!("{done}."),
        unchanged => format!("{done}; {unchanged} {others}."),
    }
}
