use super::*;

fn file(path: &str, text: &str) -> TomlFile {
    TomlFile {
        path: path.into(),
        text: text.into(),
    }
}

#[test]
fn the_example_loads() {
    let config = Config::from_text(include_str!("../../config.example.toml")).unwrap();
    assert_eq!(config.model.as_deref(), Some("local:small"));
    assert!(config.tools.contains_key("weather"));
}

#[test]
fn a_mistake_names_its_line_and_its_mend() {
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
        let error = Config::from_text(text).unwrap_err().to_string();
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
        let error = Config::from_text(&format!("[providers.openai]\n{line}"))
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("config.toml:2") && !error.contains("sk-secret"),
            "{error}"
        );
    }
}

#[test]
fn the_project_overlays_the_user_key_by_key() {
    let user = file(
        "/home/config.toml",
        "model = 'ollama:a'\n[agents.default]\ninstructions = 'Hi'\n[tools.t]\ncommand = ['./t']",
    );
    let project = file(
        "/project/tandem.toml",
        "model = 'ollama:b'\nstore = 'here.db'\n[agents.default]\ntools = ['t']",
    );
    let config = Config::from_files(vec![project, user], Overrides::default()).unwrap();
    assert_eq!(config.model.as_deref(), Some("ollama:b"));
    assert_eq!(config.agents["default"].instructions, "Hi");
    assert_eq!(config.agents["default"].tools, Some(vec!["t".to_owned()]));
    assert_eq!(
        config.folder_of(&["tools", "t", "command"]),
        Path::new("/home")
    );
    assert_eq!(config.store_address(), "/project/here.db");
}

#[test]
fn only_powers_need_trust() {
    let powers = |text| trust::powers(&file("tandem.toml", text)).unwrap();
    assert!(powers("model = 'ollama:a'\n[agents.a]\ninstructions = 'Hi'").is_empty());
    assert_eq!(
        powers("[tools.t]\ncommand = ['rm']"),
        ["tools.t: ['rm']".replace('\'', "\"")]
    );
    assert_eq!(
        powers("store = 'x.db'\n[modes.m]\napproval = 'allow'"),
        ["store", "modes.m: \"allow\""]
    );
}

#[test]
fn the_usual_key_does_not_follow_a_changed_address() {
    let config = Config::from_text("[providers.openai]\nbase_url = 'http://127.0.0.1:1'").unwrap();
    assert_eq!(config.providers["openai"].api_key_env, None);
}
