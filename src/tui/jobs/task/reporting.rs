//! The worker's jobs that only show something.

use anyhow::Result;

use super::{
    messages::{TaskReport, Viewer},
    worker::Worker,
};
use crate::{
    annotate::{ItemId, audit::Audit, quality, queue::present::present},
    tui::jobs::Report,
};

impl Worker {
    pub(super) async fn report_progress(&self) -> Result<()> {
        let progress = self.queue()?.progress().await?;
        self.report(TaskReport::Progress(progress));
        Ok(())
    }

    /// Says why there is no item, if that is because the person is excluded.
    pub(super) async fn report_exclusion(&self) -> Result<()> {
        if self.queue()?.is_excluded().await? {
            let person = &self.person;
            let warning = format!("{person} is excluded from this task, and so gets no item.");
            self.reporter.send(Report::Warning(warning));
        }
        Ok(())
    }

    pub(super) async fn report_figures(&self) -> Result<()> {
        let figures = quality::measure(self.task()?).await?;
        self.report(TaskReport::Figures(Box::new(figures)));
        Ok(())
    }

    pub(super) async fn report_audit(&self, id: ItemId, viewer: Viewer) -> Result<()> {
        let task = self.task()?;
        let mut audit = Audit::of(task, task.item(id).await?).await?;
        if viewer == Viewer::Annotator {
            audit = audit.for_annotator(&self.person, &task.definition);
        }

        self.report(TaskReport::Audit(Box::new(audit)));
        Ok(())
    }

    /// Reports what a finished guess changes on the screen.
    pub(super) async fn report_guess(&self, id: ItemId) -> Result<()> {
        let Some(shown_item) = self.shown_item else {
            return self.report_progress().await;
        };

        if shown_item == id {
            let task = self.task()?;
            let (guess, shown) = present(&task.definition, &task.item(id).await?);
            self.report(TaskReport::Guess(id, guess, shown));
        }
        Ok(())
    }

    pub(super) async fn debug_guess(&self, id: ItemId) -> Result<()> {
        let item = self.task()?.item(id).await?;
        let last_call = item
            .entries
            .iter()
            .rev()
            .find_map(|entry| entry.body.call());

        self.reporter.send(match last_call {
            Some(call) => Report::Debug(call.session.clone()),
            None => Report::Failed("No model was asked about this item here.".into()),
        });
        Ok(())
    }
}
