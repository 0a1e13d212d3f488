//! The turn's decisions, with each input's effects put into words.

use super::*;

/// Feeds the inputs to a new turn, and describes the effects of each.
fn play(profile: &str, inputs: impl IntoIterator<Item = Input>) -> Vec<String> {
    let profile: Profile = toml::from_str(profile).unwrap();
    let mut turn = Turn::default();

    let mut descriptions = Vec::new();
    for input in inputs {
        let effects = turn.handle(input, &profile);
        let words: Vec<String> = effects.into_iter().filter_map(describe).collect();
        descriptions.push(words.join(", "));
    }
    descriptions
}

fn describe(effect: Effect) -> Option<String> {
    Some(match effect {
        Effect::AskModel => "model".to_owned(),
        Effect::Run(calls) => format!("run {}", calls.len()),
        Effect::Record(Body::Tool(result)) => format!("{} {}", result.outcome.word(), result.id),
        Effect::End(Ok(value)) => value.to_string(),
        Effect::End(Err(error)) => format!("{:?}: {error}", error.kind),
        Effect::Record(_) | Effect::Emit(_) => return None,
    })
}

/// A reply with one call for each of `arguments`. The calls' ids count from 0.
fn reply_with_calls(arguments: &[&str]) -> Reply {
    let call = |(index, arguments): (usize, &&str)| ToolCall {
        id: index.to_string(),
        name: "t".into(),
        arguments: (*arguments).into(),
    };

    let usage = Usage {
        input_tokens: 90,
        output_tokens: 10,
        cost: Some(0.5),
        ..Usage::default()
    };

    Reply {
        calls: arguments.iter().enumerate().map(call).collect(),
        usage: Some(usage),
        ..Reply::default()
    }
}

fn calling(arguments: &[&str]) -> Input {
    Input::Replied(reply_with_calls(arguments), None)
}

fn cut_off_calling(arguments: &[&str]) -> Input {
    let reply = Reply {
        cut_off: true,
        ..reply_with_calls(arguments)
    };
    Input::Replied(reply, None)
}

fn finished(id: &str, outcome: Outcome) -> Input {
    Input::Finished(ToolResult {
        id: id.into(),
        name: "t".into(),
        output: "oops".into(),
        outcome,
        ..ToolResult::default()
    })
}

fn one_bad_call_and_one_good() -> [Input; 3] {
    [
        calling(&["", "{"]),
        finished("1", Outcome::Invalid),
        finished("0", Outcome::Done),
    ]
}

#[test]
fn the_model_is_asked_again_once_every_call_has_a_result() {
    let effects = play("", one_bad_call_and_one_good());

    assert_eq!(effects, ["run 2", "invalid 1", "done 0, model"]);
}

#[test]
fn a_bad_call_ends_the_turn_if_the_agent_says_so() {
    let effects = play("bad_calls = 'end'", one_bad_call_and_one_good());

    let ended = "invalid 1, cancelled 0, Tool: a call of `t` went wrong: oops";
    assert_eq!(effects[1..], [ended, ""]);
}

#[test]
fn cancelling_gives_every_open_call_a_result() {
    let cancelled = Input::Stopped(RunError::cancelled(), Reply::default());

    let effects = play("", [calling(&["", ""]), cancelled]);

    assert_eq!(
        effects[1],
        "cancelled 0, cancelled 1, Cancelled: cancelled by the user"
    );
}

#[test]
fn a_panic_fails_its_call_and_cancels_the_others() {
    let panicked = Input::Panicked {
        call_id: "1".into(),
        error: RunError::tool("boom"),
    };

    let effects = play("", [calling(&["", ""]), panicked]);

    assert_eq!(effects[1], "failed 1, cancelled 0, Tool: boom");
}

#[test]
fn a_call_cut_off_by_the_token_limit_does_not_run() {
    let effects = play("", [cut_off_calling(&["{}", ""])]);

    assert_eq!(effects, ["run 1, invalid 1"]);
}

#[test]
fn calls_that_are_cut_off_again_and_again_end_the_turn() {
    let effects = play("", (0..3).map(|_| cut_off_calling(&["{"])));

    assert_eq!(effects[1], "invalid 0, model");
    assert!(
        effects[2].ends_with("in a row; raise max_tokens"),
        "{effects:?}"
    );
}

#[test]
fn each_limit_stops_the_turn_by_name() {
    for (name, max) in [
        ("rounds", 1.0),
        ("turn_tokens", 100.0),
        ("round_tokens", 10.0),
        ("cost", 0.4),
    ] {
        let effects = play(
            &format!("limits.{name} = {max}"),
            [cut_off_calling(&["{}"])],
        );

        assert!(effects[0].starts_with("cancelled 0, Limit"), "{effects:?}");
        assert!(
            effects[0].contains(&format!("limits.{name}")),
            "{effects:?}"
        );
    }
}
