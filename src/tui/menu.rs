//! What pickers list. Each item holds the command that choosing it runs.

use super::command::{Command, SessionRef};

/// One line of a picker.
#[derive(Clone)]
pub struct MenuItem {
    pub label: String,
    pub detail: String,
    pub command: Command,
}

impl MenuItem {
    pub fn new(label: &str, detail: &str, command: Command) -> Self {
        Self {
            label: label.to_owned(),
            detail: detail.to_owned(),
            command,
        }
    }
}

/// Which list a job has fetched, so that it goes only to a picker that asked for it.
#[derive(Debug, Clone, PartialEq)]
pub enum Listing {
    Names(NamePurpose),
    Sessions {
        purpose: SessionPurpose,
        query: String,
    },
}

/// What a name is picked for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NamePurpose {
    SetTheme,
    SetModel,
    SetUpModel,
    Label,
    OpenTask,
}

impl NamePurpose {
    pub fn item(self, name: &str, detail: &str) -> MenuItem {
        let owned = name.to_owned();
        let command = match self {
            Self::SetTheme => Command::SetTheme(owned),
            Self::SetModel => Command::SetModel(owned),
            Self::SetUpModel => Command::SetUpModel(owned),
            Self::Label => Command::Label { task: owned },
            Self::OpenTask => Command::OpenTask(owned),
        };
        MenuItem::new(name, detail, command)
    }

    pub fn items(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<MenuItem> {
        let item = |name: &str| self.item(name, "");
        names.into_iter().map(|name| item(name.as_ref())).collect()
    }

    /// Whether a name that is not in the list may be entered.
    pub fn takes_any_name(self) -> bool {
        self != Self::SetTheme
    }
}

/// What a session is picked for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SessionPurpose {
    Chat,
    Debug,
}

impl SessionPurpose {
    pub fn command(self, session: SessionRef) -> Command {
        match self {
            Self::Chat => Command::OpenSession(session),
            Self::Debug => Command::DebugSession(session),
        }
    }
}
