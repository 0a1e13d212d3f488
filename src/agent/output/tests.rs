//! Which replies count as a value.

use proptest::prelude::*;

use super::*;
use crate::schema::short;

fn spec(short_form: &str) -> OutputSpec {
    OutputSpec::new("", &short::parse(short_form).unwrap())
}

fn read(spec: OutputSpec, text: &str) -> Verdict {
    let reply = Reply {
        text: text.into(),
        ..Reply::default()
    };
    OutputChecker::new(spec, Vec::new()).unwrap().read(&reply)
}

#[test]
fn a_malformed_reply_is_mended_where_nothing_must_be_made_up() {
    for (form, text, expected) in [
        ("{n: int}", "```json\n{\"n\": 1}\n```", json!({"n": 1})),
        (
            "{n: int}",
            r#"Sure [see below]: {"n": 1,} Hope that "helps"!"#,
            json!({"n": 1}),
        ),
        (
            "{n: int}",
            r#"<think>{"n": 2}</think>{"n": 1}"#,
            json!({"n": 1}),
        ),
        (
            "{n: int}",
            r#"{"n": "two"} no wait {"n": 1}"#,
            json!({"n": 1}),
        ),
        ("list[str]", r#"["a,]", "b",]"#, json!(["a,]", "b"])),
        ("list[int]", r#"{"value": [1]}"#, json!([1])),
        (
            "{s: str}",
            r#"{"s": "a </think> b"}"#,
            json!({"s": "a </think> b"}),
        ),
        ("int", "42", json!(42)),
        ("str", "42", json!("42")),
        ("'yes' | 'no'", "Yes", json!("yes")),
    ] {
        assert_eq!(read(spec(form), text), Verdict::Value(expected), "{text}");
    }
}

#[test]
fn anything_else_is_invalid_with_its_reason() {
    for (form, text, expected) in [
        ("{n: int}", "{}", "`n` needs a value"),
        ("{n: int}", r#"{"n": "1"}"#, "`n` must be a whole number"),
        ("{n: int}", r#"{"rows": [{"n": 1}, {"n""#, "it is not JSON"),
        (
            "list[int]",
            "It is [4, 5] (see [1]).",
            "it has several different answers",
        ),
        ("{n: int}", "", "it is not JSON"),
        ("str", r#"{"value": "cut of"#, "it is not JSON"),
        ("int", "about seven", "the value must be a whole number"),
    ] {
        let verdict = read(spec(form), text);

        assert!(
            matches!(&verdict, Verdict::InvalidOutput(reason) if reason.starts_with(expected)),
            "{text}: {verdict:?}"
        );
    }
}

#[test]
fn an_ensured_path_must_not_be_blank_in_any_item() {
    let ensured = OutputSpec {
        ensure: vec!["todos[*].title".into()],
        ..spec("{todos: list[{title: str}]}")
    };

    let verdict = read(ensured, r#"{"todos": [{"title": "a"}, {"title": " "}]}"#);

    let reason = "`todos[1].title` must not be empty";
    assert_eq!(verdict, Verdict::InvalidOutput(reason.into()));
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn whatever_is_accepted_fits(text in "([\\[\\]{},:\" 1é\\\\]|\"n\":|\"value\":|```){0,14}") {
        let spec = spec("{n: int} | list[int]");
        if let Verdict::Value(value) = read(spec.clone(), &text) {
            prop_assert!(Schema::new(spec.schema).unwrap().fits(&value));
        }
    }
}
