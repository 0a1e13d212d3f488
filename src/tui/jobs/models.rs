//! The jobs behind the model picker and the set-up: listing models, and trying a key.

use anyhow::Result;
use serde_json::Value;

use super::Report;
use crate::{
    config::Config,
    model::{self, Cause, Listed, Model},
    text::thousands,
    tui::action::{Action, Offer},
};

/// What was chosen in the set-up.
#[derive(Debug, Clone)]
pub struct Choice {
    pub provider: String,
    /// Without one, the provider's models are offered.
    pub model: Option<String>,
    /// What would be saved.
    pub settings: Value,
    /// What was typed into the form, if it came from there.
    pub form: Option<Value>,
}

/// How trying a [`Choice`] ended.
pub enum Tried {
    /// With a warning, if the model could not be reached for now.
    Accepted(Option<String>),
    Listed(Vec<Offer>),
    Refused(String),
}

/// The models of `provider`, each as the argument of `action`.
pub async fn offers(config: &Config, provider: &str, action: Action) -> Result<Vec<Offer>> {
    let offer = |Listed { name, window }: &Listed| {
        let detail = window.map(|tokens| format!("{} context", thousands(tokens)));
        Offer::named(action, name, &detail.unwrap_or_default())
    };
    Ok(model::list(config, provider)
        .await?
        .iter()
        .map(offer)
        .collect())
}

pub async fn try_choice(config: &Config, choice: Choice) -> Report {
    let tried = try_out(config, &choice)
        .await
        .unwrap_or_else(|error| Tried::Refused(format!("{error:#}")));
    Report::SetUp(Box::new(choice), tried)
}

async fn try_out(config: &Config, choice: &Choice) -> Result<Tried> {
    let config = config.with(&choice.settings)?;
    let Some(name) = &choice.model else {
        return Ok(Tried::Listed(
            offers(&config, &choice.provider, Action::Setup).await?,
        ));
    };

    // A key that is yet to be exported, or a server that is yet to be started, is no reason to type it all again.
    let model = match Model::new(&config, name) {
        Ok(model) => model,
        Err(error) => return Ok(Tried::Accepted(Some(format!("{error:#}")))),
    };
    Ok(match model.try_key().await {
        Ok(()) => Tried::Accepted(None),
        Err(failure) if matches!(failure.cause, Cause::Key | Cause::NotFound) => {
            Tried::Refused(failure.to_string())
        }
        Err(failure) => Tried::Accepted(Some(failure.to_string())),
    })
}
