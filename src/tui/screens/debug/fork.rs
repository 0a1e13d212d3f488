//! Forks from a node of the timeline, with another result, prompt or model.

use crate::{
    agent::{context, timeline::Node},
    message::{Body, Outcome, ToolResult},
    tools::Policy,
    tui::{
        action::{Action, Offer},
        jobs::{Branch, Job, Sequel, Source},
        layer::Effect,
        widgets::{dialog::Dialog, picker::Picker},
    },
};

fn open(branch: Branch, sequel: Sequel) -> Effect {
    Effect::Start(Job::Open {
        source: Source::Fork(branch),
        replaces: None,
        sequel,
    })
}

/// Without `how`, offers the ways that fit the node.
pub fn fork(node: &Node, rerun: Option<&ToolResult>, how: Option<&str>, policy: &Policy) -> Effect {
    let is_prompt = |position: &usize| {
        matches!(
            node.messages.get(*position).map(|message| &message.body),
            Some(Body::User(_))
        )
    };
    let asked = (0..=node.position).rfind(is_prompt);
    let length = node.position + usize::from(is_prompt(&node.position));
    let mut here = Branch {
        of: node.session.clone(),
        length,
        policy: policy.clone(),
        ..Branch::default()
    };
    // Going on from a call keeps its round, so that no tool runs a second time.
    if node.call().is_some() {
        let calls = node.reply().into_iter().flat_map(|reply| &reply.calls);
        let results =
            calls.filter_map(|call| context::result_of(call, &node.messages[node.position + 1..]));
        (here.length, here.then) = (
            node.position + 1,
            results.cloned().map(Body::Tool).collect(),
        );
    }
    match (how, node.call(), asked) {
        (None, call, _) => {
            let ways = [
                ("rerun", rerun.is_some(), "with the result of the re-run"),
                ("result", call.is_some(), "with a result that you write"),
                ("prompt", asked.is_some(), "with another prompt"),
                ("model", true, "with another model"),
                ("again", true, "as it was, asking the model again"),
            ];
            let offer = |(how, _, label): (&str, bool, &str)| Offer {
                label: label.to_owned(),
                detail: String::new(),
                action: Action::Fork,
                argument: Some(how.to_owned()),
            };
            Picker::open(
                "Fork and go on",
                ways.into_iter()
                    .filter(|(_, applies, _)| *applies)
                    .map(offer)
                    .collect(),
            )
        }
        (Some(how @ ("rerun" | "result")), Some((call, recorded)), _) => {
            here.then
                .retain(|body| !matches!(body, Body::Tool(result) if result.id == call.id));
            let with = move |result: ToolResult| {
                open(
                    Branch {
                        then: [here.then.clone(), vec![Body::Tool(result)]].concat(),
                        ..here.clone()
                    },
                    Sequel::Continue,
                )
            };
            let by_hand = ToolResult {
                by_hand: true,
                ..ToolResult::new(call, Outcome::Done, "")
            };
            match rerun.filter(|_| how == "rerun") {
                Some(rerun) => {
                    let edited_arguments = rerun
                        .edited_arguments
                        .clone()
                        .filter(|arguments| *arguments != call.shown_arguments());
                    with(ToolResult {
                        id: call.id.clone(),
                        name: call.name.clone(),
                        edited_arguments,
                        ..rerun.clone()
                    })
                }
                None => Dialog::then(
                    &format!("The result of {}", call.name),
                    recorded.map_or("", |result| &result.output),
                    move |output| {
                        with(ToolResult {
                            output,
                            ..by_hand.clone()
                        })
                    },
                ),
            }
        }
        (Some("prompt"), _, Some(length)) => Dialog::then(
            "The prompt",
            node.messages[length].body.text(),
            move |text| {
                open(
                    Branch {
                        length,
                        then: Vec::new(),
                        ..here.clone()
                    },
                    Sequel::Send(text),
                )
            },
        ),
        (Some("model"), ..) => {
            let current = node.reply().map_or("", |reply| {
                reply.model.split_inclusive(':').next().unwrap_or_default()
            });
            Dialog::then("The model, as PROVIDER:MODEL", current, move |name| {
                open(
                    Branch {
                        model: Some(name.trim().to_owned()),
                        ..here.clone()
                    },
                    Sequel::Continue,
                )
            })
        }
        _ => open(here, Sequel::Continue),
    }
}
