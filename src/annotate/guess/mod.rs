//! Asks the model about one item, at most once, and stores what it says.

pub(super) mod choice;
mod claim;
mod examples;
mod prompt;
pub mod run;

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use anyhow::Result;
use examples::Examples;
use indexmap::IndexMap;

use super::{Act, Entry, Item, ItemId, Task, entry::Call, spec::Workflow};
use crate::{
    agent::{Controls, OutputSpec, RunError, RunResult, Session, SessionKind},
    model::Model,
    store::{Db, StoreFailure},
};

/// How often an item that another process has claimed is looked at.
const CLAIM_POLL: Duration = Duration::from_millis(100);
/// How often a store that fails is tried again.
const STORE_RETRY: Duration = Duration::from_secs(1);

/// One typed call, not yet stored.
pub(super) struct Asked {
    pub ending: RunResult,
    session: Session,
    evidence: IndexMap<String, String>,
    sureness: Option<f64>,
}

#[derive(Clone)]
pub struct Guesser {
    task: Task,
    pub model: Model,
    pub instructions: String,
    /// Whether a guess made under earlier instructions is made again.
    pub again: bool,
    /// Whether to wait for an item that another process is asking about, rather than leave it.
    pub waits_for_others: bool,
    /// Whether a guess is kept until a failing store takes it, rather than lost with an error.
    outlasts_outages: bool,
    examples: Arc<RwLock<Examples>>,
}

#[derive(Debug, Clone)]
pub enum Worked {
    Done,
    /// There was nothing left to ask.
    Needless,
    /// Another process is asking.
    Busy,
    Failed {
        item: String,
        failure: RunError,
    },
}

impl Guesser {
    pub async fn new(task: &Task) -> Result<Self> {
        let guesser = Self::without_examples(task)?;
        guesser.learn().await?;
        Ok(guesser)
    }

    /// For [`Self::guess_ahead`], which takes up the examples itself.
    pub fn without_examples(task: &Task) -> Result<Self> {
        let config = &task.workspace.config;
        Ok(Self {
            task: task.clone(),
            model: task
                .workspace
                .model(&config.model_name(task.spec.model.as_deref())?)?,
            instructions: task.spec.instructions.clone(),
            again: false,
            waits_for_others: false,
            outlasts_outages: false,
            examples: Arc::default(),
        })
    }

    /// Takes up the items that have been settled by now as examples.
    async fn learn(&self) -> Result<()> {
        let examples = Examples::load(&self.task).await?;
        *self
            .examples
            .write()
            .unwrap_or_else(PoisonError::into_inner) = examples;
        Ok(())
    }

    async fn ask(&self, brief: OutputSpec, input: String) -> Asked {
        let mut call =
            self.task
                .workspace
                .typed_call(&format!("task:{}", self.task.name), brief, input);
        call.session = call.session.deferred();
        (call.session.info.kind, call.session.info.model) =
            (SessionKind::Guess, Some(self.model.name().to_owned()));
        let ending = call
            .make(&self.task.workspace.unwatched(), &Controls::default())
            .await;
        Asked {
            ending,
            session: call.session,
            evidence: IndexMap::new(),
            sureness: None,
        }
    }

    pub(super) async fn guess(&self, item: &Item) -> Asked {
        let (input, spec) = (self.task.text_of(item), &self.task.spec);
        let examples = self
            .examples
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .nearest(item.id, &input, spec.examples);
        if let Some(choice) = spec.choice(&self.task.schema) {
            let mut asked = self
                .ask(choice.brief(&self.instructions, &examples), input)
                .await;
            if let Ok(chosen) = &mut asked.ending {
                (*chosen, asked.sureness) = choice.answer(chosen);
            }
            return asked;
        }
        let schema = if spec.evidence {
            &prompt::with_evidence(&self.task.schema)
        } else {
            &*self.task.schema.json
        };
        let brief = OutputSpec::new(
            &prompt::instructions(&self.instructions, spec.evidence),
            schema,
        );
        let mut asked = self
            .ask(
                OutputSpec {
                    examples: prompt::examples(&examples),
                    ..brief
                },
                input,
            )
            .await;
        asked.evidence = asked
            .ending
            .as_mut()
            .ok()
            .filter(|_| spec.evidence)
            .map(prompt::take_evidence)
            .unwrap_or_default();
        asked
    }

    pub async fn work(&self, id: ItemId) -> Result<Worked> {
        while !claim::take(&self.task, id).await? {
            if !self.waits_for_others {
                return Ok(Worked::Busy);
            }
            tokio::time::sleep(CLAIM_POLL).await;
        }
        let mut renewal = tokio::task::JoinSet::new();
        renewal.spawn(claim::keep(self.task.clone(), id));

        let item = self.using_store(|| self.task.item(id)).await?;
        let replies = self.ask_about(&item).await;
        self.using_store(|| self.store(&item, &replies)).await
    }

    async fn using_store<T, F: Future<Output = Result<T>>>(
        &self,
        attempt: impl Fn() -> F,
    ) -> Result<T> {
        loop {
            match attempt().await {
                Err(error) if self.outlasts_outages && error.is::<StoreFailure>() => {
                    tokio::time::sleep(STORE_RETRY).await
                }
                outcome => return outcome,
            }
        }
    }

    /// Each reply, with the id of the answer that it reviews. A guess has none.
    async fn ask_about(&self, item: &Item) -> Vec<(Asked, Option<i64>)> {
        let mut replies = Vec::new();

        if self.task.spec.workflow == Workflow::Checker {
            for answer in item
                .answers()
                .filter(|answer| item.check_of(answer.id).is_none())
            {
                replies.push((self.review(item, answer).await, Some(answer.id)));
            }
        } else if item.state.needs_model || (self.again && self.task.has_outdated_guess(item)) {
            replies.push((self.guess(item).await, None));
        }
        replies
    }

    async fn store(&self, item: &Item, replies: &[(Asked, Option<i64>)]) -> Result<Worked> {
        // Not `Task::write`: what was paid for is kept even if the task changed meanwhile.
        let task = &self.task;
        let mut db = task.store().write().await?;
        let current = task.latest(&mut db).await?;
        task.lock(&mut db, item.id).await?;

        let mut worked = Worked::Needless;
        for (asked, reviewed) in replies {
            let call = asked.log(&mut db).await?;
            let row = task.entry_row(item.id, self.model.name(), &asked.act(*reviewed, call));
            db.insert(super::entry::TABLE, &[row]).await?;

            worked = match &asked.ending {
                Ok(_) => Worked::Done,
                Err(failure) => Worked::Failed {
                    item: item.name.clone(),
                    failure: failure.clone(),
                },
            };
        }

        current.update(&mut db, item.id, 0).await?;
        claim::give_up(&mut db, item.id).await?;
        db.commit().await?;
        Ok(worked)
    }

    async fn review(&self, item: &Item, answer: &Entry) -> Asked {
        let value = self
            .task
            .ballot(answer)
            .map(|ballot| ballot.value)
            .unwrap_or_default();
        let instructions = prompt::review_instructions(&self.instructions, &self.task.schema);
        let input = format!(
            "<item>\n{}\n</item>\n<answer>\n{value}\n</answer>",
            self.task.text_of(item)
        );
        self.ask(
            OutputSpec::new(&instructions, &prompt::review_schema()),
            input,
        )
        .await
    }
}

impl Task {
    /// Whether the instructions have changed since the item was guessed.
    pub(super) fn has_outdated_guess(&self, item: &Item) -> bool {
        item.latest("guess").is_some_and(|guess| {
            self.changes_since(guess.version)
                .iter()
                .any(|changes| changes.reworded)
        })
    }
}

impl Asked {
    fn act(&self, reviewed: Option<i64>, call: Call) -> Act {
        let call = Some(call);
        match (&self.ending, reviewed) {
            (Err(failure), _) => Act::Failure {
                reason: failure.message.clone(),
                call,
            },
            (Ok(value), None) => Act::Guess {
                value: value.clone(),
                evidence: self.evidence.clone(),
                sureness: self.sureness,
                call,
            },
            (Ok(review), Some(answer)) => Act::Check {
                answer,
                flagged: review["ok"] == false,
                reason: review["reason"].as_str().unwrap_or_default().to_owned(),
                call,
            },
        }
    }

    /// Stores the call's messages and requests.
    pub async fn log(&self, db: &mut Db) -> Result<Call> {
        self.session.save(db).await?;
        Ok(Call {
            log: self.session.info.id.clone(),
            usage: self.session.usage_since(0),
        })
    }
}
