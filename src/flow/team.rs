//! Teams: members side by side, one after another, in a chain, or in dialogue.

use futures_util::future::join_all;
use serde_json::{Map, Value, json};

use super::engine::{Run, Runner, Scope, Worked, gathered};
use crate::{
    agent::{OutputSpec, RunError, RunResult},
    config::{Profile, Team, TeamRun},
    message::{Body, ErrorKind},
    text::{json::plain, lock, time},
};

const DEFAULT_TURNS: usize = 6;

impl Run<'_> {
    pub async fn team(&self, team: &Team, mut scope: Scope, input: Value) -> RunResult {
        let members = self.pick(team, &scope, &input).await?;
        let tools = scope
            .shared
            .tools
            .iter()
            .flatten()
            .chain(&team.tools)
            .cloned()
            .collect();
        scope.shared = scope.shared.under(&Profile {
            instructions: team.instructions.clone(),
            resources: team.resources.clone(),
            tools: Some(tools),
            ..Profile::default()
        });

        let mut results = Vec::new();
        match team.run {
            TeamRun::Dialogue => {
                return self
                    .dialogue(&members, team.turns.unwrap_or(DEFAULT_TURNS), scope, input)
                    .await;
            }
            TeamRun::Parallel => {
                let scopes: Vec<Scope> = members.iter().map(|name| scope.inner(name)).collect();
                let steps: Vec<_> = members
                    .iter()
                    .zip(&scopes)
                    .map(|(name, scope)| self.step(scope, Runner::Named(name), &input))
                    .collect();
                results = join_all(steps).await;
            }
            TeamRun::Sequential | TeamRun::Chain => {
                let mut input = input;
                for name in &members {
                    let worked = self
                        .step(&scope.inner(name), Runner::Named(name), &input)
                        .await;
                    match &worked.ending {
                        Ok(output) if team.run == TeamRun::Chain => input = output.clone(),
                        Err(error) if team.require_all || error.kind == ErrorKind::Waiting => {
                            return Err(blamed(name, error));
                        }
                        Err(error)
                            if team.run == TeamRun::Chain && error.kind != ErrorKind::Cancelled =>
                        {
                            self.notify(format!(
                                "The chain goes on without {name}: {}",
                                error.message
                            ))
                            .await?
                        }
                        _ => {}
                    }
                    results.push(worked);
                }
                if team.run == TeamRun::Chain
                    && results.iter().any(|worked| worked.ending.is_ok())
                    && !scope.cancel.is_cancelled()
                {
                    return Ok(input);
                }
            }
        }
        let is_lost = team.require_all || results.iter().all(|worked| worked.ending.is_err());
        let matters = |error: &&RunError| {
            is_lost
                || matches!(
                    error.kind,
                    ErrorKind::Waiting | ErrorKind::Cancelled | ErrorKind::Store
                )
        };
        gathered(
            members
                .iter()
                .zip(&results)
                .map(|(name, worked)| {
                    worked
                        .ending
                        .as_ref()
                        .err()
                        .filter(matters)
                        .map_or(Ok(()), |error| Err(blamed(name, error)))
                })
                .collect(),
        )?;
        let result = |(name, worked): (String, Worked)| {
            let error = worked.ending.as_ref().err().map(|error| &error.message);
            (
                name,
                json!({"output": worked.ending.as_ref().ok(), "error": error, "duration_ms": worked.duration_ms}),
            )
        };
        Ok(members
            .into_iter()
            .zip(results)
            .map(result)
            .collect::<Map<_, _>>()
            .into())
    }

    async fn pick(
        &self,
        team: &Team,
        scope: &Scope,
        input: &Value,
    ) -> Result<Vec<String>, RunError> {
        let Some(picker) = &team.picker else {
            return Ok(team.members.clone());
        };
        let (described, scope) = (
            self.workspace.config.runners(),
            scope.inner(format!("{picker} picks")),
        );
        let options = team.members.iter().map(|name| {
            (
                name.clone(),
                described.get(name).cloned().unwrap_or_default(),
            )
        });
        let mut brief = OutputSpec::classify(options.collect(), true).with_instructions(
            "The options are the members of a team. Choose those who should work on it.",
        );
        brief.ensure = vec!["labels".to_owned()];
        let picking = self.typed(
            &scope,
            self.workspace.typed_call(picker, brief, plain(input)),
        );
        let picked = self.recorded(&scope, picker, input, picking).await.ending?;
        Ok(picked["labels"]
            .as_array()
            .into_iter()
            .flatten()
            .map(plain)
            .filter(|name| team.members.contains(name))
            .collect())
    }

    /// Each speaker sees its own words as its replies, and everyone else's as messages with their name.
    async fn dialogue(
        &self,
        members: &[String],
        turns: usize,
        scope: Scope,
        topic: Value,
    ) -> RunResult {
        let (mut said, mut last): (Vec<(Option<&String>, String)>, _) =
            (vec![(None, plain(&topic))], topic);
        for (turn, speaker) in (1..=turns).zip(members.iter().cycle()) {
            let interjections: Vec<String> = lock(&self.controls.interjections).drain(..).collect();
            for text in interjections {
                self.record(Body::user(&text)).await?;
                said.push((None, text));
            }
            let mut history = scope.history.clone();
            for (who, text) in &said {
                let named = who.map_or(text.clone(), |name| format!("{name}: {text}"));
                match history.last_mut() {
                    _ if *who == Some(speaker) => history.push(Body::assistant(text)),
                    Some(Body::User(open)) => open.text += &format!("\n\n{named}"),
                    _ => history.push(Body::user(named)),
                }
            }
            let heard = history
                .pop_if(|body| matches!(body, Body::User(_)))
                .map_or("Go on.".into(), |body| body.text().into());
            let scope = Scope {
                history,
                speaks: true,
                ..scope.inner(format!("{speaker} #{turn}"))
            };
            last = self
                .step(&scope, Runner::Named(speaker), &heard)
                .await
                .ending
                .map_err(|error| blamed(speaker, &error))?;
            said.push((Some(speaker), plain(&last)));
        }
        Ok(last)
    }
}

pub fn blamed(name: &str, error: &RunError) -> RunError {
    match error.kind {
        ErrorKind::Waiting | ErrorKind::Cancelled => error.clone(),
        kind => RunError::new(kind, format!("{name}: {}", error.message)),
    }
}

/// Each member's result, error and time.
pub fn markdown(results: &Value) -> String {
    let section = |(name, result): (&String, &Value)| {
        let said = result["error"].as_str().map_or_else(
            || plain(&result["output"]),
            |error| format!("Failed: {error}"),
        );
        format!(
            "**{name}** ({})\n\n{said}",
            time::short_duration(result["duration_ms"].as_u64().unwrap_or(0))
        )
    };
    results
        .as_object()
        .into_iter()
        .flatten()
        .map(section)
        .collect::<Vec<_>>()
        .join("\n\n")
}
