//! Against llama.cpp's server at `TANDEM_TEST_MODEL`. Its model is weak: these prove the wire, not
//! the answers.

use crate::support::*;

const CAST: &str = "cast 'The pilot is 36 years old.' --type '{age: int}'";

/// Keys at the start of `config` belong to the provider's table.
fn with_real_model(api: &str, config: &str) -> Project {
    let url = std::env::var("TANDEM_TEST_MODEL").unwrap();
    Project::new(&format!(
        r#"
        model = "real:small"
        [agents.default]
        parameters.max_tokens = 24
        [providers.real]
        api = "{api}"
        base_url = "{url}"
        extra.temperature = 0
        {config}
        "#
    ))
}

fn input_tokens(ran: &Finished) -> u64 {
    ran.event("usage")["input_tokens"].as_u64().unwrap()
}

#[test]
#[ignore = "needs a real model"]
fn a_chat_streams_and_goes_on_over_each_api() {
    for api in ["openai-chat", "anthropic", "openai-responses"] {
        let project = with_real_model(api, "");

        let first = project.run("run 'Describe the sea.' --json").expect(0);
        let session = first.event("done")["session"].take();
        let second = project
            .run(&format!("run 'Go on.' --json --resume {session}"))
            .expect(0);

        assert!(first.events("text").len() > 2, "{api}: {first:?}");
        assert!(input_tokens(&first) > 0, "{api}: {first:?}");
        assert!(
            input_tokens(&second) > input_tokens(&first),
            "{api}: {second:?}"
        );
    }
}

#[test]
#[ignore = "needs a real model"]
fn guesses_are_corrected_on_the_screen_and_exported() {
    let task = r#"
        instructions = "Which way is flu going?"
        labels = ["rising", "stable", "falling"]
    "#;
    let rows: Vec<&str> = include_str!("../../examples/demo/flu.csv")
        .lines()
        .take(4)
        .collect();
    let project = with_real_model("openai-chat", "");
    project
        .write("t.toml", task)
        .write("flu.csv", rows.join("\n"));

    let mut screen = Screen::open(&project, "annotate t.toml flu.csv");
    for item in 1..=3 {
        screen.see(&format!("Item week-{item}"));
        screen.see("The model's guess").press("1 Enter");
    }
    screen.see("3 of 3 settled").quit();

    assert_eq!(project.standings(), ["rising"; 3].map(agreed));
    assert_eq!(project.task_status()["guessed"], 3);
}

#[test]
#[ignore = "needs a real model"]
fn cast_gives_a_value_of_its_type() {
    let value = with_real_model("openai-chat", "").json(CAST);

    assert!(value["age"].is_i64(), "{value}");
}

/// Over these APIs the server ignores the schema, so it is up to the model whether an answer fits.
#[test]
#[ignore = "needs a real model"]
fn where_the_schema_is_ignored_cast_gives_a_value_that_fits_or_none() {
    for api in ["anthropic", "openai-responses"] {
        let ran = with_real_model(api, "").run(CAST);

        if ran.out.is_empty() {
            has(ran.expect(1).err, "no answer that fits");
        } else {
            let value = ran.expect(0).lines().remove(0);
            assert!(value["age"].is_i64(), "{api}: {value}");
        }
    }
}

#[test]
#[ignore = "needs a real model"]
fn extract_gives_a_list() {
    let project = with_real_model("openai-chat", "");
    project.write("few.json", r#"{"enum": ["Lyon", "Oslo"]}"#);

    let value = project.json("extract 'We flew to Oslo.' --schema few.json");

    assert!(value.is_array(), "{value}");
}

/// Has the function `even`. A choice among labels is forced by a bias on their tokens.
fn with_logit_bias() -> Project {
    let config = r#"
        logit_bias = "text"
        [functions.even]
        parameters = "{n: int}"
        prompt = "Is {{ n }} even?"
        returns = "bool"
    "#;
    with_real_model("openai-chat", config)
}

#[test]
#[ignore = "needs a real model"]
fn a_function_gives_a_value_of_its_type() {
    let value = with_logit_bias().json("fn even 4");

    assert!(value.is_boolean(), "{value}");
}

#[test]
#[ignore = "needs a real model"]
fn classify_gives_the_likelier_label_in_one_request() {
    let project = with_logit_bias();

    let chosen = project.json("classify 'What a lovely day!' --labels happy,sad");

    let happy = chosen["probabilities"]["happy"].as_f64().unwrap();
    let sad = chosen["probabilities"]["sad"].as_f64().unwrap();
    let likelier = if happy >= sad { "happy" } else { "sad" };
    assert!((happy + sad - 1.0).abs() < 0.01, "{chosen}");
    assert_eq!(chosen["label"], likelier);

    // The prompt, and its request.
    assert_eq!(project.json_lines("session timeline --json").len(), 2);
}

#[test]
#[ignore = "needs a real model"]
fn classify_maps_over_a_file() {
    let project = with_logit_bias();
    project.write("days.txt", "Sunny.\nGrim.\n");

    let lines = project.json_lines("classify --labels good,bad --map days.txt");

    assert_eq!(lines.len(), 2);
}
