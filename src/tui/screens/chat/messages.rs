//! Commands on one message: the selected one, or else the last that the command fits.

use super::Chat;
use crate::{
    message::{Body, Mark},
    text::excerpt,
    tui::{
        action::Action,
        command::Command,
        jobs::{Job, MessageRef, OnOpen, SessionJob},
        layer::{Effect, Effects},
        menu::MenuItem,
        widgets::{
            markdown,
            picker::Picker,
            transcript::{Block, BlockContent},
        },
    },
};

/// How many characters of a code block its picker shows.
const CODE_EXCERPT: usize = 80;

impl Chat {
    pub(super) fn act_on_message(&mut self, action: Action, effects: &mut Effects) {
        let makes_branch = matches!(action, Action::Edit | Action::Regenerate);
        if makes_branch && !self.require_idle(effects) {
            return;
        }

        let effect = match action {
            Action::Edit => return self.edit_message(effects),
            Action::Label if self.tab.transcript.target(is_sent).is_some() => {
                return effects.extend(Picker::open_tasks());
            }
            Action::Copy => self
                .target()
                .map(|block| Effect::Copy(block.text().to_owned())),
            Action::Why => self
                .target()
                .map(|block| Effect::Say(self.views.explain(block))),
            Action::CopyCode => self.copy_code(),
            Action::Pin => self.toggle_mark(Mark::Pinned),
            Action::Exclude => self.toggle_mark(Mark::Excluded),
            Action::Regenerate => self.regenerate(),
            _ => None,
        };
        effects.push(effect.unwrap_or_else(|| nothing_to(action)));
    }

    /// The selected block of whatever kind, or else the last one that was sent.
    fn target(&self) -> Option<&Block> {
        let transcript = &self.tab.transcript;
        transcript.target(|block| transcript.selected.is_some() || is_sent(block))
    }

    pub(super) fn label_message(&self, task: String) -> Effect {
        let Some(block) = self.tab.transcript.target(is_sent) else {
            return nothing_to(Action::Label);
        };

        let message = MessageRef {
            session: self.tab.info.id.clone(),
            position: block.position.unwrap_or(0),
            call: match &block.content {
                BlockContent::Call(panel) => Some(panel.call.id.clone()),
                _ => None,
            },
        };
        Effect::Start(Job::Label { task, message })
    }

    fn toggle_mark(&self, wanted: Mark) -> Option<Effect> {
        let transcript = &self.tab.transcript;
        let position = transcript.target(is_sent)?.position?;
        let mark = (transcript.mark_at(position) != Some(wanted)).then_some(wanted);

        Some(
            self.tab
                .job(SessionJob::Record(Body::Mark { position, mark })),
        )
    }

    fn edit_message(&mut self, effects: &mut Effects) {
        let tab = &mut self.tab;
        let Some(block) = tab.transcript.target(is_prompt) else {
            return effects.push(Effect::Warn("Select a message of your own to edit.".into()));
        };

        tab.editing = block.position;
        tab.composer.set(block.text());
        tab.transcript.leave_selection();
    }

    /// Branches after the prompt that the selected block, or else the last one, belongs to.
    fn regenerate(&self) -> Option<Effect> {
        let transcript = &self.tab.transcript;
        let blocks = match transcript.selected {
            Some(index) => transcript.blocks.get(..=index)?,
            None => &transcript.blocks,
        };

        let position = blocks.iter().rfind(|block| is_prompt(block))?.position?;
        Some(self.branch(position + 1, OnOpen::Continue))
    }

    fn copy_code(&self) -> Option<Effect> {
        let has_code = |block: &Block| !markdown::code_blocks(block.text()).is_empty();
        let block = self.tab.transcript.target(has_code)?;

        let code_blocks = markdown::code_blocks(block.text());
        if let [only] = code_blocks.as_slice() {
            return Some(Effect::Copy(only.clone()));
        }

        let item = |code: String| {
            MenuItem::new(&excerpt(&code, CODE_EXCERPT), "", Command::CopyText(code))
        };
        let items = code_blocks.into_iter().map(item).collect();
        Some(Picker::open("Copy which block?", items))
    }
}

fn nothing_to(action: Action) -> Effect {
    let verb = action.info().name.replace('-', " as ");
    Effect::Warn(format!("There is nothing here to {verb}."))
}

fn is_prompt(block: &Block) -> bool {
    matches!(block.content, BlockContent::Prompt(_))
}

/// Whether the block is a recorded part of what the model is sent.
fn is_sent(block: &Block) -> bool {
    block.position.is_some()
        && matches!(
            block.content,
            BlockContent::Prompt(_) | BlockContent::Reply(_) | BlockContent::Call(_)
        )
}
