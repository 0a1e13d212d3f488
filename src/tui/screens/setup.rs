//! The form that sets up a model.

use serde_json::{Value, json};

use crate::{
    config::Config,
    schema::Schema,
    tui::{
        layer::Effect,
        widgets::{form::Form, form_dialog::FormDialog},
    },
};

const OWN_SERVER: &str = "another server";

pub fn open(config: &Config) -> Effect {
    let model =
        json!({"type": "string", "minLength": 1, "description": "The name that the provider knows it by."});
    let has_key = |variable: &&String| std::env::var_os(variable).is_some_and(|key| !key.is_empty());
    let mut variants: Vec<Value> = Vec::new();
    for (name, provider) in &config.providers {
        let about = match &provider.api_key_env {
            Some(variable) if has_key(&variable) => format!("Its key is in {variable}, which is set."),
            Some(variable) => format!(
                "Its key is read from {variable}, which is not set: export it, then start Tandem again."
            ),
            None => format!(
                "It needs no key. Tandem will ask {}.",
                provider.base_url.as_deref().unwrap_or("its recording")
            ),
        };
        let mut model = model.clone();
        model["description"] = format!("The name that {name} knows it by. {about}").into();
        variants.push(json!({"properties": {"provider": {"const": name}, "model": model}, "required": ["provider", "model"]}));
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
        "required": ["provider", "address", "model", "api"],
    }));
    let schema = match Schema::new(json!({"title": "provider", "oneOf": variants})) {
        Ok(schema) => schema,
        Err(problem) => return Effect::Warn(problem),
    };
    let keyed =
        config.providers.iter().find(|(_, provider)| provider.api_key_env.as_ref().filter(has_key).is_some());
    let form = Form::new(&schema, Some(json!({"provider": keyed.map_or("ollama", |(name, _)| name)})));
    let preface = format!(
        "Choose the model to talk to. It is saved in {}. To look around without one, quit and run `tandem demo`.",
        config.locations.user_file.display()
    );
    FormDialog::open("Set up a model", &preface, form, |chosen| Effect::Save(settings(&chosen)))
}

fn settings(chosen: &Value) -> Value {
    let text = |key: &str| chosen[key].as_str().unwrap_or_default().trim();
    if chosen["provider"] != OWN_SERVER {
        return json!({"model": format!("{}:{}", text("provider"), text("model"))});
    }
    json!({
        "model": format!("local:{}", text("model")),
        "providers": {"local": {"api": text("api"), "base_url": text("address"), "api_key_env": chosen["key variable"]}},
    })
}
