//! `tandem task guess` and `eval`.

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::Result;
use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::filter::Where;
use crate::{
    annotate::{
        Task,
        guess::{
            Guesser,
            bulk::{self, DEFAULT_CONCURRENCY, GuessReport},
        },
        quality::{self, Scores},
        spec::Workflow,
    },
    cli::{Exit, Format, output, signals},
    text::{count, decode},
};

const LISTED_FAILURES: usize = 20;

/// The arguments of `guess`.
#[derive(Args)]
pub struct Guess {
    pub task: String,
    #[command(flatten)]
    requests: Requests,
    /// Also renew the guesses that were made under earlier instructions
    #[arg(long)]
    again: bool,
    #[command(flatten)]
    filter: Where,
}

/// The arguments of `eval`.
#[derive(Args)]
pub struct Eval {
    pub task: String,
    /// Another wording to try, instead of the task's
    #[arg(long, value_name = "TEXT")]
    instructions: Option<String>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", conflicts_with = "instructions")]
    instructions_file: Option<PathBuf>,
    /// Score only the first N settled items
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    #[command(flatten)]
    requests: Requests,
}

#[derive(Args)]
struct Requests {
    /// Requests at once
    #[arg(
        long,
        value_name = "N",
        default_value_t = DEFAULT_CONCURRENCY,
        value_parser = clap::value_parser!(u16).range(1..=1024)
    )]
    concurrency: u16,
}

pub async fn guess(task: &Task, arguments: &Guess, format: Format) -> Result<Exit> {
    let report = match task.spec().workflow {
        Workflow::HumansOnly => GuessReport::default(),
        _ => guess_until_interrupted(task, arguments).await?,
    };

    if format == Format::Json {
        output::line(report_json(&report))?;
    } else {
        print_report(&report)?;
    }

    if let Some(failure) = report.fatal() {
        if report.left() > 0 {
            let unsent = count(report.left(), "item");
            output::note(format!("Stopped early: {unsent} not sent."));
        }
        return Err(failure.clone().into_error());
    }

    Ok(if is_complete(&report) {
        Exit::Done
    } else {
        Exit::Failed
    })
}

fn is_complete(report: &GuessReport) -> bool {
    report.left() == 0 && report.failed.is_empty()
}

fn report_json(report: &GuessReport) -> Value {
    let failed: Vec<Value> = report
        .failed
        .iter()
        .map(|(id, failure)| json!({"id": id, "reason": failure.message}))
        .collect();

    json!({"guessed": report.stored, "failed": failed, "left": report.left()})
}

fn print_report(report: &GuessReport) -> Result<()> {
    // A fatal failure is shown once, as the command's error.
    if report.fatal().is_none() {
        for (id, failure) in report.failed.iter().take(LISTED_FAILURES) {
            output::note(format!("{id}: {}", failure.message));
        }
    }

    let mut summary = format!("Guessed {}", count(report.stored, "item"));
    let others = [
        (report.failed.len(), "failed"),
        (report.left(), "left"),
        (report.elsewhere, "taken by another process"),
    ];
    for (number, what) in others {
        if number > 0 {
            summary += &format!(", {number} {what}");
        }
    }

    summary.push('.');
    if !is_complete(report) {
        summary += " Run this again to ask about those.";
    }

    Ok(output::line(summary)?)
}

/// A first interruption lets the requests under way finish. A second drops them.
async fn guess_until_interrupted(task: &Task, arguments: &Guess) -> Result<GuessReport> {
    let filter = arguments.filter.parse(task)?;
    let mut guesser = Guesser::new(task).await?;
    guesser.renews_outdated = arguments.again;

    let bar = output::progress_bar();
    let stop = CancellationToken::new();
    let concurrency = arguments.requests.concurrency.into();
    let guessing = bulk::guess_all(&guesser, &filter, concurrency, &stop, |report| {
        show_progress(&bar, report);
    });

    let first_interruption = signals::interruption()?;
    let interrupted_twice = async {
        first_interruption.await;
        stop.cancel();
        let note = "Finishing the requests under way, which are paid for. \
                    Interrupt again to drop them.";
        bar.suspend(|| output::note(note));

        signals::interruption()?.await;
        anyhow::bail!("interrupted; run this again to go on")
    };

    let outcome = tokio::select! {
        outcome = guessing => outcome,
        outcome = interrupted_twice => outcome,
    };

    bar.finish_and_clear();
    outcome
}

fn show_progress(bar: &ProgressBar, report: &GuessReport) {
    bar.set_length(report.total as u64);
    bar.set_position(report.finished() as u64);
    if !report.failed.is_empty() {
        bar.set_message(format!("{} failed", report.failed.len()));
    }
}

pub async fn eval(task: &Task, arguments: &Eval, format: Format) -> Result<()> {
    let mut guesser = Guesser::new(task).await?;
    if let Some(file) = &arguments.instructions_file {
        guesser.instructions = decode::read(file)?;
    } else if let Some(instructions) = &arguments.instructions {
        guesser.instructions.clone_from(instructions);
    }

    let limit = arguments.limit.map_or(usize::MAX, NonZeroUsize::get);
    let concurrency = arguments.requests.concurrency.into();
    let bar = output::progress_bar();
    let show = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };

    let outcome = quality::evaluate(&guesser, limit, concurrency, show).await;
    bar.finish_and_clear();

    let scores = outcome?;
    if format == Format::Json {
        return Ok(output::line(json!(scores))?);
    }

    print_scores(&scores)
}

fn print_scores(scores: &Scores) -> Result<()> {
    output::line(format!(
        "{} on {}, {} without a usable reply; {}\n",
        scores.model,
        count(scores.items, "settled item"),
        scores.failed,
        scores.usage
    ))?;

    let mut table = vec![vec!["Field".to_owned(), "Right (95% interval)".to_owned()]];
    for (name, rate) in &scores.fields {
        table.push(vec![name.clone(), rate.to_string()]);
    }

    table.push(vec!["(whole answer)".to_owned(), scores.exact.to_string()]);
    Ok(output::table(&table)?)
}
