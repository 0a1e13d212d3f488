//! What the annotator's worker does when another screen has its person's name.

use std::time::Duration;

use anyhow::{Context, Result};

use super::{Destination, TaskJob, TaskReport, Worker};
use crate::annotate::{Task, seat::Occupant};

/// A screen that was just closed may need this long to end.
const CLOSING: Duration = Duration::from_millis(200);

/// Another screen is at work on the task under `name`.
pub struct NameTaken {
    pub name: String,
    pub occupant: Occupant,
    /// A name that nobody has used.
    pub offer: String,
    /// Whether this came to light with an answer, which is not stored.
    pub has_interrupted: bool,
}

/// What waits for the person to choose a name.
#[derive(Clone)]
pub struct Unseated {
    pub task: Task,
    /// An answer or a ruling that came after another screen had taken the name over.
    pub work: Option<TaskJob>,
}

impl Worker {
    pub(super) async fn wait_for_seat(&self, task: &Task) -> Result<Option<Occupant>> {
        if task.take_seat(&self.person).await?.is_none() {
            return Ok(None);
        }
        tokio::time::sleep(CLOSING).await;
        task.take_seat(&self.person).await
    }

    pub(super) async fn ask_for_name(
        &mut self,
        unseated: Unseated,
        occupant: Occupant,
    ) -> Result<()> {
        let taken = NameTaken {
            name: self.person.clone(),
            occupant,
            offer: unseated.task.free_name(&self.person).await?,
            has_interrupted: unseated.work.is_some(),
        };

        self.unseated = Some(unseated);
        self.report(TaskReport::NameTaken(taken));
        Ok(())
    }

    pub(super) async fn go_on_as(&mut self, name: String) -> Result<()> {
        let unseated = self.unseated.clone().context("no task is open")?;
        let task = &unseated.task;

        if name == self.person {
            task.take_seat_over(&name).await?;
        }
        let occupant = task.take_seat(&name).await?;
        self.person = name;
        if let Some(occupant) = occupant {
            return self.ask_for_name(unseated, occupant).await;
        }

        // Whether it should count under this name too is for the person to say.
        let first = match &unseated.work {
            Some(TaskJob::Submit(item, act, _)) => {
                if let Some(value) = act.value() {
                    task.save_draft(*item, &self.person, value).await?;
                }
                Destination::Item(*item)
            }
            Some(TaskJob::Rule { item, .. }) => Destination::CaseAfter(item - 1),
            _ => Destination::NextItem,
        };
        self.unseated = None;
        self.sit_down(unseated.task, first).await
    }
}
