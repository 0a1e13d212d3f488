//! Loading, layering, checking and trusting, from text.

use super::*;

fn file(path: &str, text: &str) -> TomlFile {
    TomlFile {
        path: path.into(),
        text: text.into(),
    }
}

fn error_of(text: &str) -> String {
    Config::from_text(text).unwrap_err().to_string()
}

#[test]
fn the_example_loads() {
    let config = Config::from_text(include_str!("../../config.example.toml")).unwrap();

    assert_eq!(config.model.as_deref(), Some("local:small"));
    assert!(config.tools.contains_key("weather"));
}

#[test]
fn a_mistake_names_its_line_and_how_to_mend_it() {
    for (text, expected) in [
        (
            "\nmodle = 'a:b'",
            "config.toml:2: unknown key `modle`; did you mean `model`?",
        ),
        (
            "[tools.x]\ncommand = ['a']\napproval = 'alow'",
            "config.toml:3: unknown value `alow`; did you mean `allow`?",
        ),
        (
            "[tools.x]\ncommand = 'ls -l'",
            "config.toml:2: this string does not fit here; write a list",
        ),
        (
            "[tools.x]\ncommand = ['a']\ntimeout = 'soon'",
            "config.toml:3: `soon` is not a length of time",
        ),
        (
            "[tools.x]\n\ncommand = ['a', '{{ b }}']",
            "config.toml:3: unknown template variable `b`",
        ),
        (
            "[tools.news]\ncommand = ['a']\n[agents.a]\ntools = ['new']",
            "config.toml:4: unknown tool `new`; did you mean `news`?",
        ),
        (
            "model = 'olama:x'",
            "config.toml:1: unknown provider `olama`; did you mean `ollama`?",
        ),
        (
            "\n[providers.p]\napi = 'anthropic'",
            "config.toml:2: this provider needs a `base_url`",
        ),
        (
            "[[views]]\nshow = 'json'\nwhen = { regex = '(' }",
            "config.toml:3: not a valid regex",
        ),
    ] {
        let error = error_of(text);
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_key_written_in_the_file_is_not_echoed() {
    for line in [
        "api_key = 'sk-secret'",
        "api_key_env = 'sk-secret'",
        "headers = 'sk-secret'",
        "api_key_env = sk-secret",
    ] {
        let error = error_of(&format!("[providers.openai]\n{line}"));

        assert!(error.starts_with("config.toml:2"), "{error}");
        assert!(!error.contains("sk-secret"), "{error}");
    }
}

fn project_over_user() -> Config {
    let user = file(
        "/home/config.toml",
        "model = 'ollama:a'\n[agents.default]\ninstructions = 'Hi'\n[tools.t]\ncommand = ['./t']",
    );
    let project = file(
        "/project/tandem.toml",
        "model = 'ollama:b'\nstore = 'here.db'\n[agents.default]\ntools = ['t']",
    );

    Config::from_files(vec![project, user], Overrides::default()).unwrap()
}

#[test]
fn the_project_overlays_the_user_key_by_key() {
    let config = project_over_user();

    assert_eq!(config.model.as_deref(), Some("ollama:b"));
    assert_eq!(config.agents["default"].instructions, "Hi");
    assert_eq!(config.agents["default"].tools, Some(vec!["t".to_owned()]));
}

#[test]
fn a_path_is_relative_to_the_file_that_sets_it() {
    let config = project_over_user();

    assert_eq!(
        config.folder_of(&["tools", "t", "command"]),
        Path::new("/home")
    );
    assert_eq!(config.store_address(), "/project/here.db");
}

fn settings_needing_trust(text: &str) -> Vec<String> {
    trust::settings_needing_trust(&file("tandem.toml", text)).unwrap()
}

#[test]
fn a_model_and_instructions_need_no_trust() {
    assert!(
        settings_needing_trust("model = 'ollama:a'\n[agents.a]\ninstructions = 'Hi'").is_empty()
    );
}

#[test]
fn a_command_a_store_and_an_approval_need_trust() {
    assert_eq!(
        settings_needing_trust("[tools.t]\ncommand = ['rm']"),
        [r#"tools.t: ["rm"]"#]
    );
    assert_eq!(
        settings_needing_trust("store = 'x.db'\n[modes.m]\napproval = 'allow'"),
        ["store", r#"modes.m: "allow""#]
    );
}

#[test]
fn the_usual_key_does_not_follow_a_changed_address() {
    let config = Config::from_text("[providers.openai]\nbase_url = 'http://127.0.0.1:1'").unwrap();

    assert_eq!(config.providers["openai"].api_key_env, None);
}
