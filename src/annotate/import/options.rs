//! What a user can say about a file of answers.

/// What a file's answers count as.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum ImportAs {
    /// Whatever each row says: a person's answer, a model's guess, and so on.
    #[default]
    Answers,
    /// This person's. A model's guesses stay the model's.
    Person(String),
    /// Answers that are known to be right.
    Gold,
    /// Each column is a person's.
    Wide,
}

/// How to read a file of answers.
#[derive(Debug, Clone, Default)]
pub struct ImportOptions {
    pub import_as: ImportAs,
    /// The column that has the items' ids, if it is neither `item` nor `id`.
    pub id_column: Option<String>,
    /// Whether items are found by their content alone.
    pub ignores_ids: bool,
    /// Each column or control that is to be read under another name, and that name.
    pub renames: Vec<(String, String)>,
    /// Whether an apostrophe before a formula is part of the text.
    pub is_raw: bool,
}
