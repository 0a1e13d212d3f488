//! Sets up a model: from the providers' lists where some are set up, and otherwise in a form.

use serde_json::{Value, json};

use super::model_picker;
use crate::{
    config::Config,
    schema::Schema,
    tui::{
        action::{Action, Offer},
        jobs::{Choice, Job, Lookup, Tried},
        layer::{Effect, Effects},
        widgets::{
            form::Form,
            form_dialog::FormDialog,
            picker::{Picker, Typed},
        },
    },
};

const TITLE: &str = "Set up a model";
const OWN_SERVER: &str = "another server";
/// What the configuration calls that server.
const OWN_NAME: &str = "local";
/// The picker's entry that leads to the form.
const OTHER_PROVIDER: &str = "another provider…";

pub fn open(config: &Config) -> Effects {
    if config.configured_providers().is_empty() {
        return vec![form(config, None)];
    }

    let offers = model_picker::named(config, None, Action::Setup);
    let other = Offer::named(Action::Setup, OTHER_PROVIDER, "or a server of your own");
    model_picker::open(TITLE, offers, Some(other), Action::Setup, config)
}

/// Takes what was chosen in the picker.
pub fn choose(name: &str, config: &Config) -> Effects {
    if name == OTHER_PROVIDER {
        return vec![form(config, None)];
    }
    let provider = match config.provider_of(name) {
        Ok((provider, ..)) => provider.to_owned(),
        Err(problem) => {
            return open(config)
                .into_iter()
                .chain([Effect::Warn(problem.to_string())])
                .collect();
        }
    };

    let choice = Choice {
        provider,
        model: Some(name.to_owned()),
        settings: json!({"model": name}),
        form: None,
    };
    vec![
        Effect::Say(format!("Trying {name}…")),
        Effect::Start(Job::Lookup(Lookup::SetUp(choice))),
    ]
}

pub fn conclude(choice: Choice, tried: Tried, config: &Config) -> Effects {
    match tried {
        Tried::Accepted(warning) => vec![Effect::Save(choice.settings, warning)],
        Tried::Listed(offers) => {
            let title = format!("{TITLE}, as {}:MODEL", choice.provider);
            let mut effects = vec![Effect::Open(Box::new(Picker::new(
                &title,
                offers,
                Typed::Counts(Action::Setup),
            )))];
            if choice.settings != json!({}) {
                effects.push(Effect::Save(choice.settings, None));
            }
            effects
        }
        Tried::Refused(problem) => {
            let mut effects = if choice.form.is_some() {
                vec![form(config, choice.form)]
            } else {
                open(config)
            };
            effects.push(Effect::Warn(format!("Not saved. {problem}")));
            effects
        }
    }
}

fn form(config: &Config, typed: Option<Value>) -> Effect {
    let about_model = "Leave it empty to choose from a list.";
    let model = json!({"type": "string", "description": about_model});
    let mut variants: Vec<Value> = Vec::new();
    for (name, provider) in &config.providers {
        let about = match &provider.api_key_env {
            Some(variable) if provider.has_key() => {
                format!("Its key is in {variable}, which is set.")
            }
            Some(variable) => format!(
                "Its key is read from {variable}, which is not set: export it, then start Tandem again."
            ),
            None => format!(
                "It needs no key. Tandem will ask {}.",
                provider.base_url.as_deref().unwrap_or("its recording")
            ),
        };
        let mut model = model.clone();
        model["description"] = format!("{about_model} {about}").into();
        variants.push(
            json!({"properties": {"provider": {"const": name}, "model": model}, "required": ["provider"]}),
        );
    }
    variants.push(json!({
        "properties": {
            "provider": {"const": OWN_SERVER},
            "address": {"type": "string", "pattern": "^https?://", "default": "http://127.0.0.1:8080/v1"},
            "model": model,
            "api": {"enum": ["openai-chat", "openai-responses", "anthropic", "gemini"], "default": "openai-chat",
                    "description": "llama.cpp, vLLM and most others speak openai-chat."},
            "key variable": {"type": "string", "pattern": "^[A-Z][A-Z0-9_]{0,40}$",
                             "description": "The name of the variable that holds the key. Not the key itself."},
        },
        "required": ["provider", "address", "api"],
    }));
    let schema = match Schema::new(json!({"title": "provider", "oneOf": variants})) {
        Ok(schema) => schema,
        Err(problem) => return Effect::Warn(problem.to_string()),
    };

    let form = Form::new(
        &schema,
        typed.or_else(|| Some(json!({"provider": "ollama"}))),
    );
    let preface = format!(
        "Choose the model to talk to. It is saved in {}. To look around without one, quit and run `tandem demo`.",
        config.locations.user_file.display()
    );
    FormDialog::open(TITLE, &preface, form, |typed| {
        Effect::Start(Job::Lookup(Lookup::SetUp(choice(typed))))
    })
}

fn choice(typed: Value) -> Choice {
    let text = |key: &str| typed[key].as_str().unwrap_or_default().trim();
    let is_own = typed["provider"] == OWN_SERVER;
    let provider = if is_own { OWN_NAME } else { text("provider") }.to_owned();
    let model = Some(text("model"))
        .filter(|id| !id.is_empty())
        .map(|id| format!("{provider}:{id}"));

    let mut settings = json!({});
    if let Some(model) = &model {
        settings["model"] = json!(model);
    }
    if is_own {
        let server = json!({"api": text("api"), "base_url": text("address"), "api_key_env": typed["key variable"]});
        settings["providers"] = json!({OWN_NAME: server});
    }
    Choice {
        provider,
        model,
        settings,
        form: Some(typed),
    }
}
