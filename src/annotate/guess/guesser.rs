//! Asks the model about one item, at most once, and stores what it says.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use anyhow::Result;
use tokio::task::JoinSet;

use super::{
    claim,
    classify::Classifier,
    examples::{Example, ExamplePool},
    prompt,
    reply::ModelReply,
};
use crate::{
    agent::{Controls, OutputSpec, RunError, SessionKind},
    annotate::{
        entry::Entry,
        ids::ItemId,
        item::Item,
        settle::Settler,
        spec::Workflow,
        tables::{claims, entries, items},
        task::Task,
    },
    model::Model,
    store::StoreFailure,
};

/// How often an item that another process has claimed is looked at.
const CLAIM_POLL: Duration = Duration::from_millis(100);
/// How often a store that fails is tried again.
pub(super) const STORE_RETRY: Duration = Duration::from_secs(1);

/// A task's model, with the instructions and the examples to ask it with.
#[derive(Clone)]
pub struct Guesser {
    pub(in crate::annotate) task: Task,
    pub model: Model,
    pub instructions: String,
    /// Whether a guess made under earlier instructions is made again.
    pub renews_outdated: bool,
    /// Whether to wait for an item that another process is asking about, rather than leave it.
    pub waits_for_others: bool,
    /// Whether a guess is kept until a failing store takes it, rather than lost with an error.
    pub(super) retries_store: bool,
    examples: Arc<RwLock<ExamplePool>>,
}

/// What came of asking about one item.
#[derive(Debug, Clone)]
pub enum GuessOutcome {
    Stored,
    /// There was nothing left to ask.
    NotNeeded,
    /// Another process is asking.
    Busy,
    Failed {
        /// The id that users see.
        item: String,
        failure: RunError,
    },
}

impl Guesser {
    pub async fn new(task: &Task) -> Result<Self> {
        let guesser = Self::without_examples(task)?;
        guesser.load_examples().await?;
        Ok(guesser)
    }

    pub(super) fn without_examples(task: &Task) -> Result<Self> {
        let workspace = &task.workspace;
        let model_name = workspace.config.model_name(task.spec().model.as_deref())?;

        Ok(Self {
            task: task.clone(),
            model: workspace.model(&model_name)?,
            instructions: task.spec().instructions.clone(),
            renews_outdated: false,
            waits_for_others: false,
            retries_store: false,
            examples: Arc::default(),
        })
    }

    /// Takes the items that have been settled by now as examples.
    pub(super) async fn load_examples(&self) -> Result<()> {
        let pool = ExamplePool::load(&self.task).await?;

        let mut examples = self
            .examples
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        *examples = pool;
        Ok(())
    }

    /// Claims the item, asks for what it needs (a guess, or checks of answers), and stores that.
    pub async fn guess_and_store(&self, id: ItemId) -> Result<GuessOutcome> {
        while !claim::take(&self.task, id).await? {
            if !self.waits_for_others {
                return Ok(GuessOutcome::Busy);
            }
            tokio::time::sleep(CLAIM_POLL).await;
        }

        // The renewing ends when this set is dropped.
        let mut renewal = JoinSet::new();
        renewal.spawn(claim::keep_renewing(self.task.clone(), id));

        let item = self.retrying(|| self.task.item(id)).await?;
        let replies = self.ask_what_is_needed(&item).await;
        self.retrying(|| self.store(&item, &replies)).await
    }

    pub(super) fn needs_guess(&self, item: &Item) -> bool {
        item.state.needs_model
            || (self.renews_outdated && self.task.definition.has_outdated_guess(item))
    }

    /// Asks for a guess, and stores nothing.
    pub(in crate::annotate) async fn guess(&self, item: &Item) -> ModelReply {
        let spec = self.task.spec();
        let text = item.shown_text(&spec.show);
        let examples = self.examples_for(item.id, &text);
        if let Some(classifier) = Classifier::of(&self.task.definition) {
            return self.classify(&classifier, text, &examples).await;
        }

        let mut output_spec = if spec.evidence {
            prompt::guess_with_evidence(&self.instructions, self.task.schema())
        } else {
            prompt::plain_guess(&self.instructions, self.task.schema())
        };

        output_spec.examples = prompt::examples(&examples);

        let mut reply = self.call_model(output_spec, text).await;
        if spec.evidence
            && let Ok(value) = &mut reply.result
        {
            reply.evidence = prompt::take_evidence(value);
        }
        reply
    }

    fn examples_for(&self, item: ItemId, text: &str) -> Vec<Example> {
        let pool = self.examples.read().unwrap_or_else(PoisonError::into_inner);
        pool.nearest(item, text, self.task.spec().examples)
    }

    async fn classify(
        &self,
        classifier: &Classifier<'_>,
        text: String,
        examples: &[Example],
    ) -> ModelReply {
        let output_spec = classifier.output_spec(&self.instructions, examples);

        let mut reply = self.call_model(output_spec, text).await;
        if let Ok(chosen) = &mut reply.result {
            reply.probability = classifier.probability(chosen);
            *chosen = classifier.answer(chosen);
        }
        reply
    }

    /// Asks whether a person's answer is right.
    async fn check(&self, item: &Item, answer: &Entry) -> ModelReply {
        let ballot = self.task.definition.ballot(answer);
        let value = ballot.map(|ballot| ballot.value).unwrap_or_default();
        let input = prompt::check_input(&item.shown_text(&self.task.spec().show), &value);
        let output_spec = prompt::check(&self.instructions, self.task.schema());

        let mut reply = self.call_model(output_spec, input).await;
        reply.checked_answer = Some(answer.id);
        reply
    }

    async fn ask_what_is_needed(&self, item: &Item) -> Vec<ModelReply> {
        let mut replies = Vec::new();

        if self.task.spec().workflow == Workflow::Checker {
            for answer in item.answers() {
                if !item.is_checked(answer.id) {
                    replies.push(self.check(item, answer).await);
                }
            }
        } else if self.needs_guess(item) {
            replies.push(self.guess(item).await);
        }
        replies
    }

    async fn call_model(&self, output_spec: OutputSpec, input: String) -> ModelReply {
        let workspace = &self.task.workspace;
        let caller = self.task.caller();

        // The session is saved later, in one transaction with the entry that refers to it.
        let mut call = workspace.typed_call(&caller, output_spec, input);
        call.session = call.session.deferred();
        call.session.info.kind = SessionKind::Guess;
        call.session.info.model = Some(self.model.name().to_owned());

        let result = call
            .make(&workspace.unwatched(), &Controls::default())
            .await;
        ModelReply::new(result, call.session)
    }

    /// Stores the replies, settles the item, and gives up the claim.
    async fn store(&self, item: &Item, replies: &[ModelReply]) -> Result<GuessOutcome> {
        // What was paid for is kept even if the task changed meanwhile. It is stored under the
        // version that it was asked under, and the item is settled under the current one.
        let mut db = self.task.write_at_any_version().await?;
        let current = self.task.current(&mut db).await?;
        items::lock(&mut db, item.id).await?;

        // What the model said of other content would pass for a guess about this.
        let is_updated = entries::last_update(&mut db, item.id).await? != item.last_update();
        let replies = if is_updated { &[] } else { replies };

        for reply in replies {
            let body = reply.entry_body(reply.save_session(&mut db).await?);
            let settler = Settler::new(&self.task);
            settler
                .insert_entry(&mut db, item.id, self.model.name(), &body)
                .await?;
        }

        Settler::new(&current)
            .load_and_settle(&mut db, item.id, 0)
            .await?;
        claims::delete(&mut db, item.id).await?;
        db.commit().await?;

        Ok(match replies.last().map(|reply| &reply.result) {
            None => GuessOutcome::NotNeeded,
            Some(Ok(_)) => GuessOutcome::Stored,
            Some(Err(failure)) => GuessOutcome::Failed {
                item: item.name.clone(),
                failure: failure.clone(),
            },
        })
    }

    /// Runs `attempt`, and with `retries_store` again for as long as the store fails.
    async fn retrying<T, F>(&self, attempt: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        loop {
            match attempt().await {
                Err(error) if self.retries_store && error.is::<StoreFailure>() => {
                    tracing::warn!("a guess waits for the store: {error:#}");
                    tokio::time::sleep(STORE_RETRY).await;
                }
                outcome => return outcome,
            }
        }
    }
}
