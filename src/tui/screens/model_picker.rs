//! The one picker of models, over every provider that is set up.

use indexmap::IndexSet;

use crate::{
    config::Config,
    tui::{
        jobs::Job,
        layer::{Effect, Effects},
        menu::NamePurpose,
        widgets::picker::Picker,
    },
};

/// The models that the configuration names, `current` first.
pub fn configured_models(config: &Config, current: Option<String>) -> IndexSet<String> {
    let mut names: IndexSet<String> = current.into_iter().collect();
    names.extend(config.model.iter().chain(&config.fallback_models).cloned());

    for (name, provider) in &config.providers {
        names.extend(provider.models.iter().map(|id| format!("{name}:{id}")));
    }
    names
}

/// Opens `picker`. Each provider's own list joins its items as it comes.
pub fn open(picker: Picker, purpose: NamePurpose, config: &Config) -> Effects {
    let mut effects = vec![picker.into_effect()];
    for provider in config.configured_providers() {
        effects.push(Effect::Start(Job::ListModels { provider, purpose }));
    }
    effects
}
