//! Reads a command's argument from what the user entered.

use anyhow::Result;
use serde_json::{Value, json};

use super::{Arguments, Command, Filter, IdPrefix, Invocation, SessionRef};
use crate::{
    annotate::lead::Way,
    config::Effort,
    message::{Body, Pattern},
    text::invalid,
    tools::Breakpoint,
    tui::action::Action,
};

/// The argument of `/mode` that leaves the mode.
pub const NO_MODE: &str = "none";
/// The argument of `/effort` that takes a choice back.
pub const DEFAULT_EFFORT: &str = "default";

impl Command {
    /// `action` with `argument`, which is trimmed. An action that takes no argument ignores it.
    pub fn parse(action: Action, argument: &str) -> Result<Self> {
        let argument = argument.trim();
        let text = argument.to_owned();

        Ok(match action {
            Action::Theme => Self::SetTheme(text),
            Action::Setup => Self::SetUpModel(text),

            Action::Mode => Self::SetMode((argument != NO_MODE).then_some(text)),
            Action::Model => Self::SetModel(text),
            Action::Effort => Self::SetEffort(effort(argument)?),
            Action::Agent => Self::SetAgent(text),
            Action::New => Self::NewSession { agent: text },
            Action::Sessions => Self::OpenSession(SessionRef::parse(argument)?),
            Action::Rename => Self::Rename(text),
            Action::Delete => Self::Delete {
                is_confirmed: argument == "yes",
            },
            Action::Export | Action::Save => Self::Export(text.into()),
            Action::Import => Self::Import(text.into()),
            Action::Inject => Self::Inject(Box::new(injected_message(argument))),
            Action::Compact => Self::Compact { focus: text },

            Action::Find => Self::Find(text),
            Action::Only | Action::Filter => Self::SetFilter(filter(argument)?),
            Action::Editor => Self::SetInput(text),
            Action::CopyCode => Self::CopyText(text),
            Action::Label => Self::Label { task: text },

            Action::Call => Self::CallTool(Invocation::parse(argument)),
            Action::Prompts => Self::SendPrompt(Invocation::parse(argument)),
            Action::Resources => Self::AttachResource(text),
            Action::Trigger => trigger(argument),
            Action::Servers => Self::RestartServer(split_name(argument).0.to_owned()),
            Action::With | Action::WithOnly => Self::SetTurnTools {
                names: tool_names(argument),
                exclusive: action == Action::WithOnly,
            },
            Action::Break if argument == "clear" => Self::ClearBreakpoints,
            Action::Break => Self::ToggleBreakpoint(Box::new(Breakpoint::parse(argument)?)),

            Action::Open => Self::DebugSession(SessionRef::parse(argument)?),
            Action::Note => Self::Note(text),
            Action::Where => Self::FilterItems(text),
            Action::Assign | Action::Unassign => Self::Assign {
                person: one_line(argument),
                way: Way::undoing_if(action == Action::Unassign),
            },
            Action::ExcludePerson => Self::ToggleExclusion { person: text },
            _ => Self::Action(action),
        })
    }
}

impl SessionRef {
    pub fn parse(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(invalid!("no session is named; give the start of its id"));
        }
        Ok(Self::Prefix(IdPrefix(text.to_owned())))
    }
}

impl Invocation {
    /// Reads `NAME [ARGUMENTS]`, where the arguments are a JSON object, or words as in a shell.
    fn parse(text: &str) -> Self {
        let (name, rest) = split_name(text);
        let as_one_word = || vec![rest.to_owned()];

        let arguments = if rest.is_empty() {
            Arguments::Missing
        } else if rest.starts_with('{') {
            Arguments::Words(as_one_word())
        } else {
            Arguments::Words(shlex::split(rest).unwrap_or_else(as_one_word))
        };

        Self {
            name: name.to_owned(),
            arguments,
        }
    }
}

/// The first word, and the rest.
fn split_name(text: &str) -> (&str, &str) {
    match text.split_once(char::is_whitespace) {
        Some((name, rest)) => (name, rest.trim()),
        None => (text, ""),
    }
}

fn one_line(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

fn effort(word: &str) -> Result<Option<Effort>> {
    if word == DEFAULT_EFFORT {
        return Ok(None);
    }
    let effort = word.parse().map_err(|problem| invalid!("{problem}"))?;
    Ok(Some(effort))
}

fn injected_message(text: &str) -> Body {
    match text.strip_prefix("assistant:") {
        Some(reply) => Body::assistant(reply.trim()),
        None => Body::user(text),
    }
}

fn filter(text: &str) -> Result<Option<Filter>> {
    if text.is_empty() {
        return Ok(None);
    }
    Ok(Some(Filter {
        text: text.to_owned(),
        pattern: Box::new(Pattern::parse(text)?),
    }))
}

/// Reads `NAME [EVENT]`. An event that is not JSON is a text.
fn trigger(text: &str) -> Command {
    let (name, event) = split_name(text);
    let event = if event.is_empty() {
        json!({})
    } else {
        serde_json::from_str(event).unwrap_or_else(|_| Value::from(event))
    };

    Command::FireTrigger {
        name: name.to_owned(),
        event,
    }
}

fn tool_names(text: &str) -> Vec<String> {
    text.split([' ', ','])
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(action: Action, argument: &str) -> String {
        Command::parse(action, argument).err().unwrap().to_string()
    }

    #[test]
    fn an_entered_id_is_only_a_prefix() {
        let command = Command::parse(Action::Sessions, " 3fa ").unwrap();

        assert!(matches!(
            command,
            Command::OpenSession(SessionRef::Prefix(IdPrefix(start))) if start == "3fa"
        ));
    }

    #[test]
    fn an_empty_id_is_refused() {
        assert!(refusal(Action::Open, " ").contains("no session is named"));
    }

    #[test]
    fn an_unknown_effort_is_refused() {
        assert!(refusal(Action::Effort, "huge").contains("unknown effort `huge`"));
    }

    #[test]
    fn a_tools_arguments_are_split_as_in_a_shell() {
        let expected = Arguments::Words(vec!["city=Le Mans".into(), "3".into()]);

        assert_eq!(
            Invocation::parse("weather city='Le Mans' 3").arguments,
            expected
        );
    }

    #[test]
    fn a_json_object_stays_one_argument() {
        let expected = Arguments::Words(vec![r#"{"a": "b c"}"#.into()]);

        assert_eq!(Invocation::parse(r#"log {"a": "b c"}"#).arguments, expected);
    }
}
