//! Jobs on the user's own files: themes, and the configuration.

use std::sync::Arc;

use anyhow::Result;
use serde_json::Value;
use tokio::sync::Mutex;

use super::{ModelList, Report, Reporter, Update, guarded};
use crate::{
    agent::Workspace,
    config::Config,
    tui::{
        menu::{Listing, NamePurpose},
        theme::{ColourDepth, Theme},
    },
    work,
};

/// What the screen does once settings are saved, besides saying so.
pub enum AfterSave {
    Nothing,
    Warn(String),
    /// Offers the models of the provider that was saved.
    PickModel(ModelList),
}

pub async fn list_themes(workspace: Workspace) -> Result<Report> {
    let names = work::blocking(move || Theme::names(&workspace.config)).await?;

    Ok(Report::Listed {
        listing: Listing::Names(NamePurpose::SetTheme),
        items: NamePurpose::SetTheme.items(names),
    })
}

pub async fn load_theme(workspace: Workspace, name: String) -> Result<Report> {
    let load = move || {
        let theme = Theme::load(&workspace.config, Some(&name), ColourDepth::of_terminal())?;
        let theme = Box::new(theme);
        Ok(Report::ThemeLoaded { name, theme })
    };
    work::blocking(load).await?
}

pub(super) async fn save(
    config: Arc<Config>,
    settings: Value,
    after: AfterSave,
    saving: Arc<Mutex<()>>,
    reporter: Reporter,
) {
    let _only_save = saving.lock().await;
    let save = async { work::blocking(move || config.save(&settings).map(Box::new)).await? };

    match guarded(save).await {
        Ok(config) => reporter.send_update(Update::Saved { config, after }),
        Err(error) => reporter.failure(Err(error)),
    }
}
