#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Api {
    Chat,
    Responses,
    Anthropic,
    Gemini,
}

impl Api {
    pub const ALL: [Self; 4] = [Self::Chat, Self::Responses, Self::Anthropic, Self::Gemini];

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

    /// The API whose route for replies is `path`, in lower case.
    pub fn at(path: &str) -> Option<Self> {
        let routes = [
            "/chat/completions",
            "/responses",
            "/messages",
            ":streamgeneratecontent",
        ];
        let path = path.split('?').next()?;
        routes
            .iter()
            .position(|route| path.ends_with(route))
            .map(|index| Self::ALL[index])
    }
}
