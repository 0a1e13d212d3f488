//! The wire APIs that a mock speaks.

/// A provider's wire API.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Api {
    Chat,
    Responses,
    Anthropic,
    Gemini,
}

impl Api {
    pub const ALL: [Self; 4] = [Self::Chat, Self::Responses, Self::Anthropic, Self::Gemini];

    /// The one that `TANDEM_TEST_API` names, or else Chat Completions.
    pub fn of_this_run() -> Self {
        let Ok(name) = std::env::var("TANDEM_TEST_API") else {
            return Self::Chat;
        };
        Self::ALL
            .into_iter()
            .find(|api| api.name() == name)
            .expect("TANDEM_TEST_API names no API")
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Chat => "openai-chat",
            Self::Responses => "openai-responses",
            Self::Anthropic => "anthropic",
            Self::Gemini => "gemini",
        }
    }

    /// How the path of a request for a reply ends, in lower case.
    fn route(self) -> &'static str {
        match self {
            Self::Chat => "/chat/completions",
            Self::Responses => "/responses",
            Self::Anthropic => "/messages",
            Self::Gemini => ":streamgeneratecontent",
        }
    }

    /// The API whose route for replies is `path`, in lower case.
    pub fn at(path: &str) -> Option<Self> {
        let path = path.split('?').next()?;
        Self::ALL
            .into_iter()
            .find(|api| path.ends_with(api.route()))
    }
}
