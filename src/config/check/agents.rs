//! Checks agents and modes, and the functions, prompts and resources that they work with.

use super::problems::{Problems, WHOLE_ENTRY, count_set, field_names};
use crate::config::{Function, NamedPrompt, Processor, Profile, PromptTurn, Resource};

const INSTRUCTION_VARIABLES: [&str; 8] = [
    "agent", "mode", "model", "tools", "date", "time", "cwd", "os",
];
const PROCESSOR_VARIABLES: [&str; 2] = ["text", "name"];

pub fn check_profile(profile: &Profile, problems: &mut Problems) {
    let config = problems.config;

    problems.check_models("model", &profile.model);
    if let Some(models) = &profile.fallback_models {
        problems.check_models("fallback_models", models);
    }

    if let Some(tools) = &profile.tools {
        problems.check_tools("tools", tools);
    }
    if let Some(modes) = &profile.switch_to {
        problems.check_names("switch_to", modes, &config.modes, "mode");
    }
    if let Some(agents) = &profile.handoffs {
        problems.check_names("handoffs", agents, &config.agents, "agent");
    }

    problems.check_names(
        "resources",
        &profile.resources,
        &config.resources,
        "resource",
    );
    problems.check_template(
        "instructions",
        &profile.instructions,
        &INSTRUCTION_VARIABLES,
    );

    if profile.output.is_some() && profile.knowledge.is_some() {
        problems.add(
            "output",
            "an agent with `knowledge` answers with citations; take `output` out",
        );
    }
}

pub fn check_function(function: &Function, problems: &mut Problems) {
    problems.check_models("model", &function.model);
    problems.check_tools("tools", &function.tools);

    if let Some(prompt) = &function.prompt {
        let variables = field_names(function.parameters.as_ref());
        problems.check_template("prompt", prompt, &variables);
    }
}

pub fn check_prompt(prompt: &NamedPrompt, problems: &mut Problems) {
    if prompt.text.is_empty() {
        problems.add(
            WHOLE_ENTRY,
            "a prompt needs a `text`, which is its last message",
        );
    }

    let mut variables = field_names(prompt.arguments.as_ref());
    variables.extend(prompt.defaults.keys().cloned());

    problems.check_template("text", &prompt.text, &variables);
    for PromptTurn::User(text) | PromptTurn::Assistant(text) in &prompt.messages {
        problems.check_template("messages", text, &variables);
    }
}

pub fn check_resource(resource: &Resource, problems: &mut Problems) {
    let sources = count_set(&[
        resource.text.is_some(),
        !resource.paths.is_empty(),
        resource.image.is_some(),
        !resource.command.is_empty(),
        resource.url.is_some(),
        !resource.group.is_empty(),
    ]);
    if sources != 1 {
        problems.add(
            WHOLE_ENTRY,
            "give one of `text`, `paths`, `image`, `command`, `url` and `group`",
        );
    }

    let config = problems.config;
    problems.check_names("group", &resource.group, &config.resources, "resource");

    for processor in &resource.processors {
        check_processor(processor, problems);
    }
}

fn check_processor(processor: &Processor, problems: &mut Problems) {
    if count_set(&[processor.template.is_some(), !processor.command.is_empty()]) != 1 {
        problems.add(
            "processors",
            "a processor has either a `template` or a `command`",
        );
    }

    if let Some(template) = &processor.template {
        problems.check_template("processors", template, &PROCESSOR_VARIABLES);
    }
}
