//! `tandem task guess` and `eval`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use crate::{
    annotate::{
        Task,
        guess::{
            Guesser,
            run::{AT_ONCE, Report},
        },
        spec::Workflow,
    },
    cli::{Exit, output},
    text::{count, decode},
};

const LISTED_FAILURES: usize = 20;

#[derive(Args)]
pub struct Guess {
    pub task: String,
    #[command(flatten)]
    pace: Pace,
    /// Also renew the guesses that were made under earlier instructions
    #[arg(long)]
    again: bool,
}

#[derive(Args)]
struct Pace {
    /// Requests at once
    #[arg(long, value_name = "N", default_value_t = AT_ONCE, value_parser = clap::value_parser!(u16).range(1..=1024))]
    concurrency: u16,
}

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
    limit: Option<std::num::NonZeroUsize>,
    #[command(flatten)]
    pace: Pace,
}

pub async fn guess(task: &Task, arguments: &Guess, json: bool) -> Result<Exit> {
    let stop = CancellationToken::new();
    let report = match task.spec.workflow {
        Workflow::HumansOnly => Report::default(),
        _ => guess_until_stopped(task, arguments, &stop).await?,
    };
    let left = report.total - report.done - report.elsewhere - report.failed.len();
    if json {
        let failed: Vec<_> = report
            .failed
            .iter()
            .map(|(id, failure)| json!({"id": id, "reason": failure.message}))
            .collect();
        output::line(json!({"guessed": report.done, "failed": failed, "left": left}))?;
    } else {
        let listed = if report.fatal().is_some() {
            0
        } else {
            LISTED_FAILURES
        };
        report
            .failed
            .iter()
            .take(listed)
            .for_each(|(id, failure)| output::note(format!("{id}: {}", failure.message)));
        let rest = [
            (report.failed.len(), "failed"),
            (left, "left"),
            (report.elsewhere, "taken by another process"),
        ];
        let rest: String = rest
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, what)| format!(", {number} {what}"))
            .collect();
        let again = if left + report.failed.len() > 0 {
            " Run this again to ask about those."
        } else {
            ""
        };
        output::line(format!(
            "Guessed {}{rest}.{again}",
            count(report.done, "item")
        ))?;
    }
    if left > 0 && report.fatal().is_some() {
        output::note(format!("Stopped early: {} not sent.", count(left, "item")));
    }
    match report.fatal() {
        Some(failure) => Err(failure.clone().into_error()),
        None => Ok(if left + report.failed.len() > 0 {
            Exit::Failed
        } else {
            Exit::Done
        }),
    }
}

async fn guess_until_stopped(
    task: &Task,
    arguments: &Guess,
    stop: &CancellationToken,
) -> Result<Report> {
    let (mut guesser, bar) = (Guesser::new(task).await?, output::progress_bar());
    guesser.again = arguments.again;
    let show = |report: &Report| {
        bar.set_length(report.total as u64);
        bar.set_position((report.done + report.elsewhere + report.failed.len()) as u64);
        bar.set_message(if report.failed.is_empty() {
            String::new()
        } else {
            format!("{} failed", report.failed.len())
        });
    };
    let first = output::interruption()?;
    let interrupted_twice = async {
        first.await;
        stop.cancel();
        bar.suspend(|| {
            output::note(
                "Finishing the requests under way, which are paid for. Interrupt again to drop them.",
            )
        });
        output::interruption()?.await;
        anyhow::bail!("interrupted; run this again to go on")
    };
    let outcome = tokio::select! {
        outcome = guesser.guess_all(arguments.pace.concurrency.into(), stop, show) => outcome,
        outcome = interrupted_twice => outcome,
    };
    bar.finish_and_clear();
    outcome
}

pub async fn eval(task: &Task, arguments: &Eval, json: bool) -> Result<()> {
    let (mut guesser, bar) = (Guesser::new(task).await?, output::progress_bar());
    if let Some(instructions) = arguments
        .instructions_file
        .as_deref()
        .map(decode::read)
        .transpose()?
        .or(arguments.instructions.clone())
    {
        guesser.instructions = instructions;
    }
    let show = |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    };
    let scores = task
        .eval(
            &guesser,
            arguments.limit.map_or(usize::MAX, Into::into),
            arguments.pace.concurrency.into(),
            show,
        )
        .await;
    bar.finish_and_clear();
    let scores = scores?;
    if json {
        return Ok(output::line(json!(scores))?);
    }
    output::line(format!(
        "{} on {}, {} without a usable reply; {}\n",
        scores.model,
        count(scores.items, "settled item"),
        scores.failed,
        scores.usage
    ))?;
    let fields = scores
        .fields
        .iter()
        .map(|(name, rate)| vec![name.clone(), rate.to_string()]);
    let heading = vec!["Field".to_owned(), "Right (95% interval)".to_owned()];
    Ok(output::table(
        &[heading]
            .into_iter()
            .chain(fields)
            .chain([vec!["(whole answer)".to_owned(), scores.exact.to_string()]])
            .collect::<Vec<_>>(),
    )?)
}
