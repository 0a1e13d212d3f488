//! Against llama.cpp's server at `TANDEM_TEST_MODEL`. Its model is weak: these prove the wire, not the answers.

use crate::support::*;

pub fn project(api: &str) -> Project {
    let url = std::env::var("TANDEM_TEST_MODEL").unwrap();
    Project::new(&format!(
        "model = 'real:small'\n[providers.real]\napi = '{api}'\nbase_url = '{url}'\nextra.temperature = 0\n[agents.default]\nparameters.max_tokens = 24"
    ))
}

#[test]
#[ignore = "needs a real model"]
fn a_chat_streams_over_each_api() {
    for api in ["openai-chat", "anthropic", "openai-responses"] {
        let project = project(api);
        let ran = project.run("run 'Describe the sea.' --json").expect(0);
        assert!(
            ran.events("text").len() > 2
                && ran.events("usage")[0]["input_tokens"].as_u64() > Some(0),
            "{api}: {ran:?}"
        );
        let second = project
            .run(&format!(
                "run 'Go on.' --json --resume {}",
                ran.events("done")[0]["session"]
            ))
            .expect(0);
        assert!(
            second.events("usage")[0]["input_tokens"].as_u64()
                > ran.events("usage")[0]["input_tokens"].as_u64(),
            "{api}: {second:?}"
        );
    }
}

#[test]
#[ignore = "needs a real model"]
fn guesses_are_corrected_on_the_screen_and_exported() {
    let project = project("openai-chat");
    project.write(
        "t.toml",
        "instructions = 'Which way is flu going?'\nlabels = ['rising', 'stable', 'falling']",
    );
    project.write(
        "flu.csv",
        include_str!("../../examples/demo/flu.csv")
            .lines()
            .take(4)
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let mut screen = Screen::open(&project, "annotate t.toml flu.csv");
    for item in 1..=3 {
        screen
            .see(&format!("Item week-{item}"))
            .see("The model's guess")
            .press("1 Enter");
    }
    screen.see("3 of 3 settled").quit();
    assert_eq!(project.standings(), [r#"agreed {"label":"rising"}"#; 3]);
    assert_eq!(project.json("task status t --json")["guessed"], 3);
}

#[test]
#[ignore = "needs a real model"]
fn typed_calls_give_values_of_their_types() {
    let cast = "cast 'The pilot is 36 years old.' --type '{age: int}'";
    // Over these two APIs the server ignores the schema. The contract still holds: a value that fits, or none.
    for api in ["anthropic", "openai-responses"] {
        let ran = project(api).run(cast);
        match ran.code {
            0 => assert!(ran.lines()[0]["age"].is_i64(), "{api}: {ran:?}"),
            _ => assert!(
                ran.code == 1 && ran.out.is_empty() && ran.err.contains("no answer that fits"),
                "{api}: {ran:?}"
            ),
        }
    }
    let project = project("openai-chat");
    assert!(project.json(cast)["age"].is_i64());
    project.write("few.json", r#"{"enum": ["Lyon", "Oslo"]}"#);
    assert!(
        project
            .json("extract 'We flew to Oslo.' --schema few.json")
            .is_array()
    );
    project.write(
        "config.toml",
        project.read("config.toml").replace("extra", "logit_bias = 'text'\nextra")
            + "\n[functions.even]\nparameters = '{n: int}'\nprompt = 'Is {{ n }} even?'\nreturns = 'bool'",
    );
    assert!(project.json("fn even 4").is_boolean());
    let chosen = project.json("classify 'What a lovely day!' --labels happy,sad");
    let chances = ["happy", "sad"].map(|label| chosen["probabilities"][label].as_f64().unwrap());
    assert!(
        (chances[0] + chances[1] - 1.0).abs() < 0.01
            && chosen["label"]
                == if chances[0] >= chances[1] {
                    "happy"
                } else {
                    "sad"
                },
        "{chosen}"
    );
    assert_eq!(project.run("session timeline --json").lines().len(), 2);
    assert_eq!(
        project
            .write("days.txt", "Sunny.\nGrim.\n")
            .run("classify --labels good,bad --map days.txt")
            .expect(0)
            .lines()
            .len(),
        2
    );
}
