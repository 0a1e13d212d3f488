//! The worker's jobs for the table of items.

use anyhow::Result;

use super::{
    messages::{FoundRows, LeadJob, RowsWanted, TaskReport},
    worker::Worker,
};
use crate::{
    annotate::{
        ItemId,
        lead::{Lead, Selection, Way, words},
        listing::{Listing, Row},
        review::Review,
    },
    tui::jobs::Report,
};

impl Worker {
    /// Looks at one page. The screen asks again until it has enough, so other jobs get their turn.
    pub(super) async fn find_rows(&self, wanted: RowsWanted) -> Result<()> {
        let task = self.task()?;
        let listing = Listing::new(task, &wanted.filter);
        if wanted.is_first {
            listing.bring_up_to_date().await?;
        }

        let page = listing.page(wanted.from, wanted.direction).await?;
        self.report(TaskReport::Rows(FoundRows {
            search: wanted.search,
            direction: wanted.direction,
            rows: page.rows(task),
            next: page.next,
        }));
        Ok(())
    }

    pub(super) async fn show_row(&mut self, id: ItemId) -> Result<()> {
        let task = self.task()?;
        let row = Row::of(task, &task.item(id).await?);

        self.shown_item = None;
        self.report(TaskReport::Row(row));
        self.reporter.failure(self.report_progress().await);
        Ok(())
    }

    pub(super) async fn show_spot_check(&mut self, id: ItemId) -> Result<()> {
        let case = Review::new(self.task()?, &self.person)
            .open_case(id)
            .await?;

        self.shown_item = None;
        self.report(TaskReport::SpotCheck(Box::new(case)));
        Ok(())
    }

    pub(super) async fn lead(&mut self, job: LeadJob) -> Result<()> {
        let sentence = self.decide(&job).await?;

        if let LeadJob::Remove(item, _) | LeadJob::Revert(item) = job {
            self.show_row(item).await?;
        } else {
            self.report(TaskReport::RowsChanged);
            self.reporter.failure(self.report_progress().await);
        }
        self.reporter.send(Report::Said(sentence));
        Ok(())
    }

    /// Returns what to say of it.
    async fn decide(&self, job: &LeadJob) -> Result<String> {
        let task = self.task()?;
        let lead = Lead::new(task, &self.person);

        Ok(match job {
            LeadJob::Remove(item, way) => {
                words::removal(&lead.remove(&Selection::One(*item), *way).await?, *way)
            }
            LeadJob::Revert(item) => words::reversion(&lead.revert(&Selection::One(*item)).await?),
            LeadJob::Assign {
                filter,
                person,
                way,
            } => {
                let listed = Selection::Where(filter.clone());
                words::assignment(&lead.assign(&listed, person, *way).await?, person, *way)
            }
            LeadJob::ToggleExclusion(person) => {
                let way = Way::undoing_if(task.excluded_people().await?.contains(person));
                words::exclusion(lead.exclude(person, way).await?.as_ref(), person, way)
            }
        })
    }
}
