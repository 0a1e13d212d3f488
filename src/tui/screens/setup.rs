//! Sets up a model: from the providers' lists where some are set up, and otherwise in a form.
//!
//! What is chosen is tried by a job, and [`conclude`] then saves it or asks again.

use serde_json::{Value, json};

use super::model_picker;
use crate::{
    config::{Config, Provider},
    schema::Schema,
    tui::{
        command::Command,
        jobs::{AfterSave, Job, ModelList, ModelSetup, SetupOutcome},
        layer::{Effect, Effects},
        menu::{MenuItem, NamePurpose},
        widgets::{form::Form, form_dialog::FormDialog, picker::Picker},
    },
};

const TITLE: &str = "Set up a model";
/// The form's option for a server that the configuration does not have.
const OWN_SERVER: &str = "another server";
/// What the configuration calls that server.
const OWN_SERVER_NAME: &str = "local";
const ABOUT_MODEL: &str = "Leave it empty to choose from a list.";

pub fn open(config: &Config) -> Effects {
    if config.configured_providers().is_empty() {
        return vec![open_form(config, None)];
    }

    let purpose = NamePurpose::SetUpModel;
    let items = purpose.items(model_picker::configured_models(config, None));
    let other = MenuItem::new(
        "another provider…",
        "or a server of your own",
        Command::SetUpProvider,
    );

    let picker = Picker::of_names(TITLE, items, purpose).ending_with(other);
    model_picker::open(picker, purpose, config)
}

pub fn try_model(name: &str, config: &Config) -> Effects {
    let provider = match config.provider_of(name) {
        Ok((provider, ..)) => provider.to_owned(),
        Err(problem) => {
            let mut effects = open(config);
            effects.push(Effect::Warn(problem.to_string()));
            return effects;
        }
    };

    let setup = ModelSetup {
        provider,
        model: Some(name.to_owned()),
        settings: json!({"model": name}),
        form: None,
    };
    vec![
        Effect::Say(format!("Trying {name}…")),
        Effect::Start(Job::TryModel(setup)),
    ]
}

pub fn conclude(setup: ModelSetup, outcome: SetupOutcome, config: &Config) -> Effects {
    let settings = setup.settings;

    let after = match outcome {
        SetupOutcome::Works => AfterSave::Nothing,
        SetupOutcome::Unreachable(reason) => AfterSave::Warn(reason),
        SetupOutcome::Listed(models) if settings == json!({}) => return vec![pick_model(models)],
        // A model of a new provider can be tried only once the provider is saved.
        SetupOutcome::Listed(models) => AfterSave::PickModel(models),
        SetupOutcome::Refused(problem) => return ask_again(setup.form, &problem, config),
    };
    vec![Effect::Start(Job::SaveSettings { settings, after })]
}

pub fn pick_model(models: ModelList) -> Effect {
    let title = format!("{TITLE}, as {}:MODEL", models.provider);
    Picker::of_names(&title, models.items, NamePurpose::SetUpModel).into_effect()
}

fn ask_again(form: Option<Value>, problem: &str, config: &Config) -> Effects {
    let mut effects = match form {
        Some(entered) => vec![open_form(config, Some(entered))],
        None => open(config),
    };
    effects.push(Effect::Warn(format!("Not saved. {problem}")));
    effects
}

/// `entered` is what the form held before, if it is shown again.
pub fn open_form(config: &Config, entered: Option<Value>) -> Effect {
    let mut variants: Vec<Value> = config
        .providers
        .iter()
        .map(|(name, provider)| provider_schema(name, provider))
        .collect();
    variants.push(own_server_schema());

    let schema = match Schema::new(json!({"title": "provider", "oneOf": variants})) {
        Ok(schema) => schema,
        Err(problem) => return Effect::Warn(problem.to_string()),
    };
    let initial = entered.unwrap_or_else(|| json!({"provider": "ollama"}));
    let preface = format!(
        "Choose the model to talk to. It is saved in {}. \
         To look around without one, quit and run `tandem demo`.",
        config.locations.user_file.display()
    );

    FormDialog::open(
        TITLE,
        &preface,
        Form::new(&schema, Some(initial)),
        |entered| Effect::Start(Job::TryModel(read_form(entered))),
    )
}

fn provider_schema(name: &str, provider: &Provider) -> Value {
    let about_key = match &provider.api_key_env {
        Some(variable) if provider.has_key() => format!("Its key is in {variable}, which is set."),
        Some(variable) => format!(
            "Its key is read from {variable}, which is not set: \
             export it, then start Tandem again."
        ),
        None => {
            let address = provider.base_url.as_deref().unwrap_or("its recording");
            format!("It needs no key. Tandem will ask {address}.")
        }
    };

    json!({
        "properties": {
            "provider": {"const": name},
            "model": {"type": "string", "description": format!("{ABOUT_MODEL} {about_key}")},
        },
        "required": ["provider"],
    })
}

fn own_server_schema() -> Value {
    json!({
        "properties": {
            "provider": {"const": OWN_SERVER},
            "address": {
                "type": "string",
                "pattern": "^https?://",
                "default": "http://127.0.0.1:8080/v1",
            },
            "model": {"type": "string", "description": ABOUT_MODEL},
            "api": {
                "enum": ["openai-chat", "openai-responses", "anthropic", "gemini"],
                "default": "openai-chat",
                "description": "llama.cpp, vLLM and most others speak openai-chat.",
            },
            "key variable": {
                "type": "string",
                "pattern": "^[A-Z][A-Z0-9_]{0,40}$",
                "description": "The name of the variable that holds the key. Not the key itself.",
            },
        },
        "required": ["provider", "address", "api"],
    })
}

fn read_form(entered: Value) -> ModelSetup {
    let field = |key: &str| entered[key].as_str().unwrap_or_default().trim();
    let is_own_server = entered["provider"] == OWN_SERVER;
    let provider = if is_own_server {
        OWN_SERVER_NAME
    } else {
        field("provider")
    };
    let model = match field("model") {
        "" => None,
        id => Some(format!("{provider}:{id}")),
    };

    let mut settings = json!({});
    if let Some(model) = &model {
        settings["model"] = json!(model);
    }
    if is_own_server {
        settings["providers"] = json!({
            OWN_SERVER_NAME: {
                "api": field("api"),
                "base_url": field("address"),
                "api_key_env": entered["key variable"],
            },
        });
    }

    ModelSetup {
        provider: provider.to_owned(),
        model,
        settings,
        form: Some(entered),
    }
}
