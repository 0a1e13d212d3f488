//! Writes ids into a query, where there are too many to bind.

/// The ids with commas between them, for SQL.
pub fn id_list(ids: &[impl ToString]) -> String {
    // A list may not be empty, and no row has this id.
    if ids.is_empty() {
        return "0".to_owned();
    }

    let ids: Vec<String> = ids.iter().map(ToString::to_string).collect();
    ids.join(",")
}
