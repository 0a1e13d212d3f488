//! Commands on one message: the selected one, or else the last that the command fits.

use super::Chat;
use crate::{
    message::{Body, Mark},
    text::excerpt,
    tui::{
        action::{Action, Offer},
        jobs::{Job, Lookup, Sequel, SessionJob},
        layer::{Effect, Effects},
        widgets::{
            markdown,
            picker::Picker,
            transcript::{Block, Content},
        },
    },
};

fn is_prompt(block: &Block) -> bool {
    matches!(block.content, Content::Prompt(_))
}

fn is_sent(block: &Block) -> bool {
    block.position.is_some()
        && matches!(
            block.content,
            Content::Prompt(_) | Content::Reply(_) | Content::Call(_)
        )
}

impl Chat {
    pub(super) fn act_on_message(
        &mut self,
        action: Action,
        argument: Option<String>,
        effects: &mut Effects,
    ) {
        let transcript = &self.tab.transcript;
        let effect = match action {
            Action::Copy => transcript
                .target(|block| transcript.selected.is_some() || is_sent(block))
                .map(|block| Effect::Copy(block.text().to_owned())),
            Action::CopyCode => argument.map(Effect::Copy).or_else(|| self.copy_code()),
            Action::Why => transcript
                .target(|block| transcript.selected.is_some() || is_sent(block))
                .map(|block| Effect::Say(self.views.explain(block))),
            Action::Label => match (transcript.target(is_sent), argument) {
                (Some(_), None) => return effects.extend(Picker::tasks()),
                (block, task) => block.zip(task).map(|(block, task)| {
                    let call = if let Content::Call(call) = &block.content {
                        Some(call.call.id.clone())
                    } else {
                        None
                    };
                    Effect::Start(Job::Lookup(Lookup::Label {
                        task,
                        session: self.tab.info.id.clone(),
                        position: block.position.unwrap_or(0),
                        call,
                    }))
                }),
            },
            Action::Pin | Action::Exclude => transcript
                .target(is_sent)
                .and_then(|block| block.position)
                .map(|position| {
                    let wanted = Some(if action == Action::Pin {
                        Mark::Pinned
                    } else {
                        Mark::Excluded
                    });
                    let mark = wanted.filter(|_| transcript.mark_at(position) != wanted);
                    self.tab
                        .job(SessionJob::Record(Body::Mark { position, mark }))
                }),
            _ if self.tab.since.is_some() => Some(Effect::Warn(
                "Wait for the turn to end, or cancel it.".into(),
            )),
            Action::Edit => {
                match transcript
                    .target(is_prompt)
                    .map(|block| (block.position, block.text().to_owned()))
                {
                    Some((position, text)) => {
                        self.tab.editing = position;
                        self.tab.composer.set(&text);
                        return self.tab.transcript.leave_selection();
                    }
                    None => Some(Effect::Warn("Select a message of your own to edit.".into())),
                }
            }
            _ => {
                let upto = transcript
                    .selected
                    .map_or(transcript.blocks.len(), |index| index + 1);
                let asked = transcript.blocks[..upto]
                    .iter()
                    .rfind(|block| is_prompt(block))
                    .and_then(|block| block.position);
                asked.map(|position| self.branch(position + 1, Sequel::Continue))
            }
        };
        effects.push(effect.unwrap_or_else(|| {
            Effect::Warn(format!(
                "There is nothing here to {}.",
                action.row().name.replace('-', " as ")
            ))
        }));
    }

    fn copy_code(&self) -> Option<Effect> {
        let block = self
            .tab
            .transcript
            .target(|block| !markdown::code_blocks(block.text()).is_empty())?;
        let offer = |code: String| Offer {
            label: excerpt(&code, 80),
            detail: String::new(),
            action: Action::CopyCode,
            argument: Some(code),
        };
        Some(match markdown::code_blocks(block.text()) {
            blocks if blocks.len() == 1 => Effect::Copy(blocks.concat()),
            blocks => Picker::open("Copy which block?", blocks.into_iter().map(offer).collect()),
        })
    }
}
