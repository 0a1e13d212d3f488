//! The jobs behind the model picker and the set-up: listing models, and trying a key.

use std::sync::Arc;

use anyhow::Result;
use serde_json::Value;

use super::{Report, guarded};
use crate::{
    agent::Workspace,
    config::Config,
    model::{self, Cause, Model},
    text::thousands,
    tui::menu::{Listing, MenuItem, NamePurpose},
    work,
};

/// What was chosen in the set-up.
#[derive(Debug, Clone)]
pub struct ModelSetup {
    pub provider: String,
    /// Without one, the provider's models are offered.
    pub model: Option<String>,
    /// What would be saved.
    pub settings: Value,
    /// What was entered in the form, if it came from there.
    pub form: Option<Value>,
}

/// How trying a [`ModelSetup`] ended.
pub enum SetupOutcome {
    Works,
    /// It is worth saving, but the model cannot be reached for now, for this reason.
    Unreachable(String),
    /// No model was named, and the provider has these.
    Listed(ModelList),
    Refused(String),
}

/// A provider's models, to set one of them up.
pub struct ModelList {
    pub provider: String,
    pub items: Vec<MenuItem>,
}

pub async fn list(workspace: Workspace, provider: String, purpose: NamePurpose) -> Result<Report> {
    Ok(Report::Listed {
        listing: Listing::Names(purpose),
        items: model_items(&workspace.config, &provider, purpose).await?,
    })
}

async fn model_items(
    config: &Config,
    provider: &str,
    purpose: NamePurpose,
) -> Result<Vec<MenuItem>> {
    let mut items = Vec::new();
    for listed in model::list(config, provider).await? {
        let detail = match listed.window {
            Some(tokens) => format!("{} context", thousands(tokens)),
            None => String::new(),
        };
        items.push(purpose.item(&listed.name, &detail));
    }
    Ok(items)
}

pub async fn try_setup(workspace: Workspace, setup: ModelSetup) -> Result<Report> {
    let outcome = guarded(try_settings(workspace.config.clone(), &setup)).await;

    Ok(Report::ModelTried {
        setup: Box::new(setup),
        outcome: outcome.unwrap_or_else(|error| SetupOutcome::Refused(format!("{error:#}"))),
    })
}

async fn try_settings(config: Arc<Config>, setup: &ModelSetup) -> Result<SetupOutcome> {
    let settings = setup.settings.clone();
    let config = work::blocking(move || config.with(&settings)).await??;

    let Some(name) = &setup.model else {
        let provider = setup.provider.clone();
        let items = model_items(&config, &provider, NamePurpose::SetUpModel).await?;
        return Ok(SetupOutcome::Listed(ModelList { provider, items }));
    };

    // A key that is yet to be exported, or a server that is yet to be started, is no reason to
    // enter it all again.
    let model = match Model::new(&config, name) {
        Ok(model) => model,
        Err(error) => return Ok(SetupOutcome::Unreachable(format!("{error:#}"))),
    };
    Ok(match model.try_key().await {
        Ok(()) => SetupOutcome::Works,
        Err(failure) if matches!(failure.cause, Cause::Key | Cause::NotFound) => {
            SetupOutcome::Refused(failure.to_string())
        }
        Err(failure) => SetupOutcome::Unreachable(failure.to_string()),
    })
}
