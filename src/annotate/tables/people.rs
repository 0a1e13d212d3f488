//! The tables `exclusions` and `assignments`: what a lead has decided about a person.

use anyhow::Result;

use crate::{
    annotate::ids::{ItemId, TaskId},
    store::{Cell, Db, params},
};

/// What holds for one person in a task.
pub struct Standing {
    pub is_excluded: bool,
    pub has_assignments: bool,
}

pub async fn standing(db: &mut Db, task: TaskId, person: &str) -> Result<Standing> {
    let sql = "SELECT 'excluded' FROM exclusions WHERE task = $1 AND person = $2 UNION ALL \
               SELECT 'assigned' WHERE EXISTS \
               (SELECT 1 FROM assignments WHERE task = $1 AND person = $2)";
    let found: Vec<String> = db.values(sql, params![task, person]).await?;

    Ok(Standing {
        is_excluded: found.iter().any(|word| word == "excluded"),
        has_assignments: found.iter().any(|word| word == "assigned"),
    })
}

pub async fn excluded(db: &mut Db, task: TaskId) -> Result<Vec<String>> {
    let sql = "SELECT person FROM exclusions WHERE task = $1 ORDER BY person";
    db.values(sql, params![task]).await
}

pub async fn exclude(db: &mut Db, task: TaskId, person: &str) -> Result<()> {
    let sql = "INSERT INTO exclusions (task, person) VALUES ($1, $2)";
    db.execute(sql, params![task, person]).await?;
    Ok(())
}

pub async fn readmit(db: &mut Db, task: TaskId, person: &str) -> Result<()> {
    let sql = "DELETE FROM exclusions WHERE task = $1 AND person = $2";
    db.execute(sql, params![task, person]).await?;
    Ok(())
}

/// Everyone who has answered an item of the task.
pub async fn annotators(db: &mut Db, task: TaskId) -> Result<Vec<String>> {
    let sql = "SELECT DISTINCT source FROM entries WHERE task = $1 AND kind = 'answer'";
    db.values(sql, params![task]).await
}

/// The items that the person has answered or flagged, or that wait for them.
pub async fn items_of(db: &mut Db, task: TaskId, person: &str) -> Result<Vec<ItemId>> {
    let sql = "SELECT item FROM entries WHERE task = $1 AND source = $2 \
               AND kind IN ('answer', 'flag') \
               UNION SELECT item FROM assignments WHERE task = $1 AND person = $2 ORDER BY item";
    db.values(sql, params![task, person]).await
}

/// The items on which anybody has been excluded.
pub async fn items_with_exclusions(db: &mut Db, task: TaskId) -> Result<Vec<ItemId>> {
    let sql =
        "SELECT DISTINCT item FROM entries WHERE task = $1 AND kind = 'exclude' ORDER BY item";
    db.values(sql, params![task]).await
}

/// How many items the person has ruled on.
pub async fn rulings_by(db: &mut Db, task: TaskId, person: &str) -> Result<usize> {
    let sql = "SELECT COUNT(DISTINCT item) FROM entries \
               WHERE task = $1 AND source = $2 AND kind = 'ruling'";
    db.value(sql, params![task, person]).await
}

/// Replaces the people for whom each of these items waits.
pub async fn set_assignees(db: &mut Db, task: TaskId, items: &[(ItemId, Vec<&str>)]) -> Result<()> {
    let ids = items.iter().map(|(item, _)| Cell::from(*item)).collect();
    db.rows_in("DELETE FROM assignments WHERE item IN", ids)
        .await?;

    let mut rows = Vec::new();
    for (item, people) in items {
        for person in people {
            rows.push(vec![task.into(), (*person).into(), (*item).into()]);
        }
    }
    db.insert("assignments (task, person, item)", &rows).await
}
