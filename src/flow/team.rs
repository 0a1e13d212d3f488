//! Teams: members side by side, one after another, in a chain, or in dialogue.

use futures_util::future::join_all;
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::engine::{Engine, Runner, Scope, StepOutcome, all_or_worst};
use crate::{
    agent::{OutputSpec, RunError},
    config::{Profile, Team, TeamRun},
    message::{Body, ErrorKind},
    text::{json::plain, lock, time},
};

const DEFAULT_DIALOGUE_TURNS: usize = 6;

/// What a team or a flow gives.
pub enum GroupOutput {
    /// A flow's output, or a chain's.
    Value(Value),
    /// How each member of a parallel or a sequential team did, by its name.
    Members(IndexMap<String, StepOutcome>),
    /// The last words of a dialogue.
    LastSaid(Value),
}

impl GroupOutput {
    /// What is shown as the group's reply. A dialogue has none, since its speakers were shown.
    pub fn reply_text(&self) -> Option<String> {
        match self {
            Self::Value(value) => Some(plain(value)),
            Self::Members(members) => {
                let sections: Vec<String> = members.iter().map(member_markdown).collect();
                Some(sections.join("\n\n"))
            }
            Self::LastSaid(_) => None,
        }
    }

    pub fn into_value(self) -> Value {
        match self {
            Self::Value(value) | Self::LastSaid(value) => value,
            Self::Members(members) => members.into_iter().map(member_json).collect(),
        }
    }
}

fn member_markdown((name, outcome): (&String, &StepOutcome)) -> String {
    let duration = time::short_duration(outcome.duration_ms);
    match &outcome.result {
        Ok(output) => format!("**{name}** ({duration})\n\n{}", plain(output)),
        Err(error) => format!("**{name}** ({duration})\n\nFailed: {error}"),
    }
}

fn member_json((name, outcome): (String, StepOutcome)) -> (String, Value) {
    let (output, error) = match outcome.result {
        Ok(output) => (output, None),
        Err(error) => (Value::Null, Some(error.message)),
    };

    let value = json!({"output": output, "error": error, "duration_ms": outcome.duration_ms});
    (name, value)
}

pub async fn run(
    engine: &Engine<'_>,
    team: &Team,
    mut scope: Scope,
    input: Value,
) -> Result<GroupOutput, RunError> {
    let members = match &team.picker {
        Some(picker) => pick_members(engine, team, picker, &scope, &input).await?,
        None => team.members.clone(),
    };
    scope.shared = with_team_settings(scope.shared, team);

    let runner = TeamRunner {
        engine,
        team,
        members,
        scope,
    };

    match team.run {
        TeamRun::Parallel => runner.parallel(&input).await,
        TeamRun::Sequential => runner.sequential(&input).await,
        TeamRun::Chain => runner.chain(input).await,
        TeamRun::Dialogue => runner.dialogue(input).await,
    }
}

/// Asks the agent `picker` which members should work on `input`.
async fn pick_members(
    engine: &Engine<'_>,
    team: &Team,
    picker: &str,
    scope: &Scope,
    input: &Value,
) -> Result<Vec<String>, RunError> {
    let descriptions = engine.workspace.config.runners();
    let mut options = IndexMap::new();
    for name in &team.members {
        let description = descriptions.get(name).cloned().unwrap_or_default();
        options.insert(name.clone(), description);
    }

    let several = true;
    let mut spec = OutputSpec::classify(options, several).with_instructions(
        "The options are the members of a team. Choose those who should work on it.",
    );
    spec.ensure = vec!["labels".to_owned()];

    let scope = scope.child(format!("{picker} picks"));
    let call = engine.workspace.typed_call(picker, spec, plain(input));
    let picking = engine.run_typed_call(&scope, call);
    let outcome = engine.run_recorded(&scope, picker, input, picking).await;
    let picked = outcome.result?;

    // A choice that was recorded earlier may name a member that has left the team since.
    let labels = picked["labels"].as_array().map_or(&[][..], Vec::as_slice);
    let names = labels.iter().map(plain);
    Ok(names.filter(|name| team.members.contains(name)).collect())
}

fn with_team_settings(outer: Profile, team: &Team) -> Profile {
    let mut tools = outer.tools.clone().unwrap_or_default();
    tools.extend_from_slice(&team.tools);

    outer.overlaid_with(&Profile {
        instructions: team.instructions.clone(),
        resources: team.resources.clone(),
        tools: Some(tools),
        ..Profile::default()
    })
}

/// One run of a team.
struct TeamRunner<'a, 's> {
    engine: &'a Engine<'s>,
    team: &'a Team,
    /// Those that were picked.
    members: Vec<String>,
    scope: Scope,
}

impl TeamRunner<'_, '_> {
    async fn parallel(&self, input: &Value) -> Result<GroupOutput, RunError> {
        let mut runs = Vec::new();
        for name in &self.members {
            runs.push(self.run_member(name, self.scope.child(name), input));
        }

        self.summarise(join_all(runs).await)
    }

    async fn sequential(&self, input: &Value) -> Result<GroupOutput, RunError> {
        let mut outcomes = Vec::new();
        for name in &self.members {
            outcomes.push(self.run_in_order(name, input).await?);
        }

        self.summarise(outcomes)
    }

    async fn chain(&self, input: Value) -> Result<GroupOutput, RunError> {
        let mut latest = input;
        let mut outcomes = Vec::new();

        for name in &self.members {
            let outcome = self.run_in_order(name, &latest).await?;
            match &outcome.result {
                Ok(output) => latest = output.clone(),
                Err(error) if error.kind == ErrorKind::Cancelled => {}
                Err(error) => {
                    let notice = format!("The chain goes on without {name}: {error}");
                    self.engine.notify(notice).await?;
                }
            }
            outcomes.push(outcome);
        }

        let any_succeeded = outcomes.iter().any(|outcome| outcome.result.is_ok());
        if !any_succeeded || self.scope.cancel.is_cancelled() {
            self.check_failures(&outcomes)?;
        }
        Ok(GroupOutput::Value(latest))
    }

    async fn dialogue(&self, topic: Value) -> Result<GroupOutput, RunError> {
        let turns = self.team.turns.unwrap_or(DEFAULT_DIALOGUE_TURNS);
        let mut dialogue = Dialogue::default();
        dialogue.add(None, plain(&topic));
        let mut last_said = topic;

        for (turn, speaker) in (1..=turns).zip(self.members.iter().cycle()) {
            let interjections = std::mem::take(&mut *lock(&self.engine.controls.interjections));
            for text in interjections {
                self.engine.record(Body::user(&text)).await?;
                dialogue.add(None, text);
            }

            let mut scope = self.scope.child(speaker);
            scope.path = scope.path.numbered(turn);
            scope.speaks = true;
            let prompt = dialogue.retell(speaker, &mut scope.history);

            let outcome = self.run_member(speaker, scope, &prompt.into()).await;
            last_said = outcome.result.map_err(|error| error.within(speaker))?;
            dialogue.add(Some(speaker), plain(&last_said));
        }
        Ok(GroupOutput::LastSaid(last_said))
    }

    async fn run_member(&self, name: &str, scope: Scope, input: &Value) -> StepOutcome {
        let work = self.engine.run(&scope, Runner::Named(name), input, None);
        self.engine.run_recorded(&scope, name, input, work).await
    }

    /// Runs a member that others come after. It is an error if they are not to run.
    async fn run_in_order(&self, name: &str, input: &Value) -> Result<StepOutcome, RunError> {
        let outcome = self.run_member(name, self.scope.child(name), input).await;

        match &outcome.result {
            Err(error) if self.team.require_all || error.kind == ErrorKind::Waiting => {
                Err(error.within(name))
            }
            _ => Ok(outcome),
        }
    }

    fn summarise(&self, outcomes: Vec<StepOutcome>) -> Result<GroupOutput, RunError> {
        self.check_failures(&outcomes)?;

        let by_name = self.members.iter().cloned().zip(outcomes);
        Ok(GroupOutput::Members(by_name.collect()))
    }

    /// A member's failure is its own, unless the team needs every member, or all have failed, or
    /// it is about the whole run.
    fn check_failures(&self, outcomes: &[StepOutcome]) -> Result<(), RunError> {
        let all_failed = outcomes.iter().all(|outcome| outcome.result.is_err());
        let every_failure_counts = self.team.require_all || all_failed;

        let mut failures: Vec<Result<(), RunError>> = Vec::new();
        for (name, outcome) in self.members.iter().zip(outcomes) {
            if let Err(error) = &outcome.result
                && (every_failure_counts || stops_whole_run(error))
            {
                failures.push(Err(error.within(name)));
            }
        }

        all_or_worst(failures)?;
        Ok(())
    }
}

fn stops_whole_run(error: &RunError) -> bool {
    matches!(
        error.kind,
        ErrorKind::Waiting | ErrorKind::Cancelled | ErrorKind::Store
    )
}

/// What has been said in a dialogue.
#[derive(Default)]
struct Dialogue<'a>(Vec<Remark<'a>>);

struct Remark<'a> {
    /// `None` for the person.
    speaker: Option<&'a str>,
    text: String,
}

impl<'a> Dialogue<'a> {
    fn add(&mut self, speaker: Option<&'a str>, text: String) {
        self.0.push(Remark { speaker, text });
    }

    /// Adds the dialogue to `history` as `member` sees it: its own words as its replies, and the
    /// others' as messages with their names. Returns the last message, which it is to answer.
    fn retell(&self, member: &str, history: &mut Vec<Body>) -> String {
        for Remark { speaker, text } in &self.0 {
            let message = match speaker {
                Some(speaker) if *speaker == member => {
                    history.push(Body::assistant(text));
                    continue;
                }
                Some(speaker) => format!("{speaker}: {text}"),
                None => text.clone(),
            };

            match history.last_mut() {
                Some(Body::User(unanswered)) => unanswered.text += &format!("\n\n{message}"),
                _ => history.push(Body::user(message)),
            }
        }

        match history.pop_if(|body| matches!(body, Body::User(_))) {
            Some(unanswered) => unanswered.text().to_owned(),
            None => "Go on.".to_owned(),
        }
    }
}
