//! Asks the model about one item, at most once, and stores what it says.

mod claim;
mod examples;
mod prompt;
pub mod run;

use std::sync::{Arc, PoisonError, RwLock};

use anyhow::Result;
use examples::Examples;
use indexmap::IndexMap;

use super::{Act, Entry, Item, ItemId, Task, entry::Call, spec::Workflow};
use crate::{
    agent::typed::{Typed, TypedCall},
    model::{Failure, Model},
    schema::Schema,
    store::Db,
    text::invalid,
};

#[derive(Clone)]
pub struct Guesser {
    task: Task,
    pub model: Model,
    pub instructions: String,
    /// Whether a guess made under earlier instructions is made again.
    pub again: bool,
    /// What a guess must fit: the answer, or the answer with its evidence.
    reply_schema: Schema,
    review_schema: Schema,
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
        failure: Failure,
    },
}

impl Guesser {
    pub async fn new(task: &Task) -> Result<Self> {
        let config = &task.workspace.config;
        let schema = |json| Schema::new(json).map_err(|problem| invalid!("the task's schema: {problem}"));
        let guesser = Self {
            task: task.clone(),
            model: Model::new(config, &config.model_name(task.spec.model.as_deref())?)?,
            instructions: task.spec.instructions.clone(),
            again: false,
            reply_schema: if task.spec.evidence {
                schema(prompt::with_evidence(&task.schema))?
            } else {
                task.schema.clone()
            },
            review_schema: schema(prompt::review_schema())?,
            examples: Arc::default(),
        };
        guesser.learn().await?;
        Ok(guesser)
    }

    /// Takes up the items that have been settled by now as examples.
    async fn learn(&self) -> Result<()> {
        let examples = Examples::load(&self.task).await?;
        *self.examples.write().unwrap_or_else(PoisonError::into_inner) = examples;
        Ok(())
    }

    /// A guess with its evidence. Nothing is stored.
    pub(super) async fn guess(&self, item: &Item) -> (Typed, IndexMap<String, String>) {
        let (input, spec) = (self.task.text_of(item), &self.task.spec);
        let examples = self.examples.read().unwrap_or_else(PoisonError::into_inner).nearest(
            item.id,
            &input,
            spec.examples,
        );
        let instructions = prompt::instructions(&self.instructions, &examples, spec.evidence);
        let mut typed = TypedCall { instructions: &instructions, input, schema: &self.reply_schema }
            .ask(&self.model)
            .await;
        let evidence = typed.value.as_mut().ok().filter(|_| spec.evidence).map(prompt::take_evidence);
        (typed, evidence.unwrap_or_default())
    }

    pub async fn work(&self, id: ItemId) -> Result<Worked> {
        if !claim::take(&self.task, id).await? {
            return Ok(Worked::Busy);
        }
        let mut renewal = tokio::task::JoinSet::new();
        renewal.spawn(claim::keep(self.task.clone(), id));
        self.work_claimed(id).await
    }

    async fn work_claimed(&self, id: ItemId) -> Result<Worked> {
        let (task, item) = (&self.task, self.task.item(id).await?);
        let mut asked = Vec::new();
        if task.spec.workflow == Workflow::Checker {
            for answer in item.answers().filter(|answer| item.check_of(answer.id).is_none()) {
                asked.push((self.review(&item, answer).await, Some(answer.id), IndexMap::new()));
            }
        } else if item.state.needs_model || (self.again && task.has_outdated_guess(&item)) {
            let (typed, evidence) = self.guess(&item).await;
            asked.push((typed, None, evidence));
        }

        // Not `Task::write`: what was paid for is kept even if the task changed meanwhile.
        let (mut db, mut worked) = (task.store().write().await?, Worked::Needless);
        let current = task.latest(&mut db).await?;
        task.lock(&mut db, id).await?;
        for (typed, reviewed, evidence) in asked {
            let call = log(&mut db, &typed).await?;
            worked = typed
                .value
                .clone()
                .map_or_else(|failure| Worked::Failed { item: item.name.clone(), failure }, |_| Worked::Done);
            let act = match (typed.value, reviewed) {
                (Err(failure), _) => Act::Failure { reason: failure.to_string(), call },
                (Ok(value), None) => Act::Guess { value, evidence, call: Some(call) },
                (Ok(review), Some(answer)) => Act::Check {
                    answer,
                    flagged: review["ok"] == false,
                    reason: review["reason"].as_str().unwrap_or_default().to_owned(),
                    call,
                },
            };
            db.insert(super::entry::TABLE, &[task.entry_row(id, self.model.name(), &act)]).await?;
        }
        current.update(&mut db, id).await?;
        claim::give_up(&mut db, id).await?;
        db.commit().await?;
        Ok(worked)
    }

    async fn review(&self, item: &Item, answer: &Entry) -> Typed {
        let value = self.task.ballot(answer).map(|ballot| ballot.value).unwrap_or_default();
        let instructions = prompt::review_instructions(&self.instructions, &self.task.schema);
        let input = format!("<item>\n{}\n</item>\n<answer>\n{value}\n</answer>", self.task.text_of(item));
        TypedCall { instructions: &instructions, input, schema: &self.review_schema }.ask(&self.model).await
    }
}

impl Task {
    /// Whether the instructions have changed since the item was guessed.
    pub(super) fn has_outdated_guess(&self, item: &Item) -> bool {
        item.latest("guess")
            .is_some_and(|guess| self.changes_since(guess.version).iter().any(|changes| changes.reworded))
    }
}

/// Stores a call's requests and replies.
pub(super) async fn log(db: &mut Db, typed: &Typed) -> Result<Call> {
    let log = format!("call-{:016x}", fastrand::u64(..));
    for exchange in &typed.exchanges {
        db.log_exchange(&log, 0, exchange).await?;
    }
    Ok(Call { log, usage: typed.usage })
}
