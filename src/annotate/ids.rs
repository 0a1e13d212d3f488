//! The ids of the store's rows. Each has a type of its own, so that none is passed for another.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::store::{Cell, FromCell};

/// Defines an id that is stored, serialized and printed as its number. The first row has 1.
macro_rules! row_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub i64);

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }

        impl From<$name> for Cell {
            fn from(id: $name) -> Self {
                id.0.into()
            }
        }

        impl FromCell for $name {
            const EXPECTED: &'static str = "a row's id";

            fn from_cell(cell: &Cell) -> Option<Self> {
                i64::from_cell(cell).map(Self)
            }
        }
    };
}

row_id! {
    /// A task's row. Users know a task by its name.
    TaskId
}

row_id! {
    /// An item's row, which grows in the order that items are added. What users call an item's id
    /// is its `name`.
    ItemId
}

row_id! {
    /// An entry's row, which grows in the order of the record.
    EntryId
}

row_id! {
    /// The row of one `task add`.
    AdditionId
}

impl EntryId {
    /// The lowest id that a later entry can have.
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl ItemId {
    /// Lower than the id of any item.
    pub const BEFORE_FIRST: Self = Self(0);
    /// Higher than the id of any item.
    pub const AFTER_LAST: Self = Self(i64::MAX);
}
