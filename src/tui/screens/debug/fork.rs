//! Forks from a node of the timeline, with another result, prompt or model.

use crate::{
    agent::{context, timeline::Node},
    message::{Body, Outcome, ToolCall, ToolResult},
    tools::Policy,
    tui::{
        command::{Command, ForkWith},
        jobs::{Branch, Job, OnOpen, OpenRequest, SessionSource},
        layer::Effect,
        menu::MenuItem,
        widgets::{dialog::Dialog, picker::Picker},
    },
};

/// The node that a fork starts from.
pub struct ForkPoint<'a> {
    pub node: &'a Node,
    /// The result of running its call again.
    pub rerun: Option<&'a ToolResult>,
    /// The branch keeps the chat's breakpoints and approvals.
    pub policy: &'a Policy,
}

impl ForkPoint<'_> {
    /// Offers the ways that fit the node.
    pub fn picker(&self) -> Effect {
        let mut items = Vec::new();
        let mut offer = |label, with| items.push(MenuItem::new(label, "", Command::Fork(with)));

        if self.rerun.is_some() {
            offer("with the result of the re-run", ForkWith::RerunResult);
        }
        if self.node.call().is_some() {
            offer("with a result that you write", ForkWith::WrittenResult);
        }
        if self.last_prompt().is_some() {
            offer("with another prompt", ForkWith::OtherPrompt);
        }
        offer("with another model", ForkWith::OtherModel);
        offer("as it was, asking the model again", ForkWith::NoChange);

        Picker::open("Fork and go on", items)
    }

    /// Forks, or opens the dialog that will. A way that does not fit the node changes nothing.
    pub fn fork(&self, with: ForkWith) -> Effect {
        let effect = match with {
            ForkWith::RerunResult => self.with_rerun().or_else(|| self.ask_for_result()),
            ForkWith::WrittenResult => self.ask_for_result(),
            ForkWith::OtherPrompt => self.ask_for_prompt(),
            ForkWith::OtherModel => Some(self.ask_for_model()),
            ForkWith::NoChange => None,
        };
        effect.unwrap_or_else(|| open(self.branch(), OnOpen::Continue))
    }

    /// The position and text of the prompt that the node is, or answers.
    fn last_prompt(&self) -> Option<(usize, &str)> {
        let messages = self
            .node
            .messages
            .iter()
            .enumerate()
            .take(self.node.position + 1);
        let (position, prompt) = messages
            .rev()
            .find(|(_, message)| is_prompt(&message.body))?;

        Some((position, prompt.body.text()))
    }

    /// The history from which the model is asked again.
    fn branch(&self) -> Branch {
        let node = self.node;
        let is_call = node.call().is_some();
        let keeps_message = is_call || node.body().is_some_and(is_prompt);
        let length = node.position + usize::from(keeps_message);
        let mut branch = Branch::new(&node.session, length, self.policy);

        // Going on from a call keeps its round, so that no tool runs a second time.
        if is_call && let Some(reply) = node.reply() {
            let later = node.messages.get(length..).unwrap_or(&[]);
            let results = reply
                .calls
                .iter()
                .filter_map(|call| context::result_of(call, later));
            branch.appended = results.cloned().map(Body::Tool).collect();
        }
        branch
    }

    fn with_rerun(&self) -> Option<Effect> {
        let (call, _) = self.node.call()?;

        let mut result = self.rerun?.clone();
        result.id.clone_from(&call.id);
        result.name.clone_from(&call.name);
        result
            .edited_arguments
            .take_if(|arguments| *arguments == call.shown_arguments());

        Some(open_with_result(self.branch(), result))
    }

    fn ask_for_result(&self) -> Option<Effect> {
        let (call, recorded) = self.node.call()?;
        let title = format!("The result of {}", call.name);
        let initial = recorded.map_or("", |result| &result.output);

        let branch = self.branch();
        let call = call.clone();
        Some(Dialog::open(&title, initial, move |output| {
            open_with_result(branch.clone(), written_result(&call, output))
        }))
    }

    fn ask_for_prompt(&self) -> Option<Effect> {
        let (position, prompt) = self.last_prompt()?;
        let branch = Branch::new(&self.node.session, position, self.policy);

        Some(Dialog::open("The prompt", prompt, move |text| {
            open(branch.clone(), OnOpen::Send(text))
        }))
    }

    fn ask_for_model(&self) -> Effect {
        // The dialog starts with the present provider and its colon.
        let model = self.node.reply().map_or("", |reply| &reply.model);
        let provider = model.split_inclusive(':').next().unwrap_or_default();
        let branch = self.branch();

        Dialog::open("The model, as PROVIDER:MODEL", provider, move |name| {
            let mut branch = branch.clone();
            branch.model = Some(name.trim().to_owned());
            open(branch, OnOpen::Continue)
        })
    }
}

fn is_prompt(body: &Body) -> bool {
    matches!(body, Body::User(_))
}

fn written_result(call: &ToolCall, output: String) -> ToolResult {
    ToolResult {
        output,
        by_hand: true,
        ..ToolResult::new(call, Outcome::Done, "")
    }
}

/// Opens `branch` with `result` instead of the one that its call had.
fn open_with_result(mut branch: Branch, result: ToolResult) -> Effect {
    branch
        .appended
        .retain(|body| !matches!(body, Body::Tool(old) if old.id == result.id));
    branch.appended.push(Body::Tool(result));

    open(branch, OnOpen::Continue)
}

fn open(branch: Branch, on_open: OnOpen) -> Effect {
    Effect::Start(Job::Open(OpenRequest {
        source: SessionSource::Fork(branch),
        replaces: None,
        on_open,
    }))
}
