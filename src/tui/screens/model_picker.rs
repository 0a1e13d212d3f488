//! The one picker of models, over every provider that is set up.

use indexmap::IndexSet;

use crate::{
    config::Config,
    tui::{
        action::{Action, Offer},
        jobs::{Job, Lookup},
        layer::{Effect, Effects},
        widgets::picker::{Picker, Typed},
    },
};

/// The models that the configuration names, `current` first, each as the argument of `action`.
pub fn named(config: &Config, current: Option<String>, action: Action) -> Vec<Offer> {
    let mut names: IndexSet<String> = current.into_iter().collect();
    names.extend(config.model.iter().chain(&config.fallback_models).cloned());
    for (name, provider) in &config.providers {
        names.extend(provider.models.iter().map(|id| format!("{name}:{id}")));
    }
    names
        .iter()
        .map(|name| Offer::named(action, name, ""))
        .collect()
}

/// Opens with `offers` above `last`. Each provider's own list joins them as it comes.
pub fn open(
    title: &str,
    offers: Vec<Offer>,
    last: Option<Offer>,
    action: Action,
    config: &Config,
) -> Effects {
    let picker = Picker::new(title, offers, Typed::Counts(action)).ending_with(last);

    let mut effects = vec![Effect::Open(Box::new(picker))];
    for provider in config.configured_providers() {
        effects.push(Effect::Start(Job::Lookup(Lookup::Models(provider, action))));
    }
    effects
}
