//! `tandem task items`. Rows are printed as they are found, so the first come at once.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::Args;
use unicode_width::UnicodeWidthStr;

use super::filter::Where;
use crate::{
    annotate::{
        ItemId, Task,
        export::result_line,
        listing::{Direction, HEADINGS, Listing, Row, fit_widths},
    },
    cli::{Format, output},
    text::safe,
    tui,
};

const COLUMN_GAP: &str = "  ";
/// What the table may take in a pipe.
const PIPE_WIDTH: usize = 240;

/// The arguments of `items`.
#[derive(Args)]
pub struct Items {
    pub task: String,
    #[command(flatten)]
    filter: Where,
    /// Only the first N
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

pub async fn run(task: &Task, arguments: &Items, format: Format) -> Result<()> {
    let filter = arguments.filter.parse(task)?;
    let listing = Listing::new(task, &filter);
    listing.bring_up_to_date().await?;

    let mut room = arguments.limit.unwrap_or(usize::MAX);
    let mut table = Table::default();
    let mut next = Some(ItemId::BEFORE_FIRST);

    while let Some(from) = next.filter(|_| room > 0) {
        let mut page = listing.page(from, Direction::Forward).await?;
        page.items.truncate(room);
        room -= page.items.len();
        next = page.next;

        let lines = if format == Format::Json {
            let line = |item| format!("{}\n", result_line(task.spec(), item));
            page.items.iter().map(line).collect()
        } else {
            table.lines(&page.rows(task))
        };
        output::print(&lines)?;
    }

    if format == Format::Text && table.widths.is_none() && room > 0 {
        output::note(if filter.is_empty() {
            "The task has no items, or only removed ones."
        } else {
            "No item matches."
        });
    }
    Ok(())
}

/// Its first rows decide how wide the columns are.
#[derive(Default)]
struct Table {
    widths: Option<[usize; 6]>,
}

impl Table {
    fn lines(&mut self, rows: &[Row]) -> String {
        let mut lines = String::new();
        if rows.is_empty() {
            return lines;
        }

        let widths = *self.widths.get_or_insert_with(|| {
            let widths = widths_for(rows);
            lines += &line(&HEADINGS.map(str::to_owned), widths);
            widths
        });
        lines.extend(rows.iter().map(|row| line(&row.cells, widths)));
        lines
    }
}

fn widths_for(rows: &[Row]) -> [usize; 6] {
    let terminal = crossterm::terminal::size()
        .ok()
        .filter(|_| io::stdout().is_terminal());
    let room = terminal.map_or(PIPE_WIDTH, |(columns, _)| columns.into());

    let gaps = COLUMN_GAP.len() * (HEADINGS.len() - 1);
    let natural = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| row.cells[column].width());
        widths.fold(HEADINGS[column].len(), usize::max)
    });

    // An id is there to be copied, so it is never cut.
    let mut widths = fit_widths(natural, room.saturating_sub(gaps));
    let taken_back = natural[0] - widths[0];
    if taken_back > 0 {
        widths = fit_widths(natural, room.saturating_sub(gaps + taken_back));
        widths[0] = natural[0];
    }
    widths
}

fn line(cells: &[String; 6], mut widths: [usize; 6]) -> String {
    widths[0] = widths[0].max(cells[0].width());

    let padded = |(cell, width): (&String, usize)| tui::pad(&safe::clean(cell), width);
    let cells: Vec<String> = cells.iter().zip(widths).map(padded).collect();
    format!("{}\n", cells.join(COLUMN_GAP).trim_end())
}
