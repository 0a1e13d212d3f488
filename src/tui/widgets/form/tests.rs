use proptest::prelude::*;
use ratatui::{Terminal, backend::TestBackend};
use serde_json::{Value, json};

use super::*;
use crate::{
    config::Config,
    tui::{
        keymap::{Key, Keymap},
        layer::{Input, Preferences},
        theme::Theme,
    },
};

/// One of everything that pydantic, zod and schemars write.
fn everything() -> Schema {
    Schema::new(serde_json::from_str(include_str!("everything.schema.json")).unwrap()).unwrap()
}

fn prefs() -> Preferences {
    Preferences {
        theme: Theme::default(),
        keymap: Keymap::new(&Config::default()).unwrap(),
    }
}

/// Presses keys by name; a word in quotes is typed.
fn press(form: &mut Form, keys: &str) -> Outcome {
    let keymap = prefs().keymap;
    let events = keys
        .split(' ')
        .flat_map(|word| match word.strip_prefix('\'') {
            Some(text) => text
                .chars()
                .map(|letter| crossterm::event::KeyCode::Char(letter).into())
                .collect(),
            None => vec![Key::parse(word).unwrap().event()],
        });
    let mut take = |key| {
        form.handle(
            keymap
                .action(key, &form.actions(), form.is_typing())
                .map_or(Input::Key(key), |action| Input::Action(action)),
        )
    };
    events.map(&mut take).last().unwrap()
}

fn screen(form: &mut Form, width: u16, height: u16) -> String {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal
        .draw(|frame| form.draw(frame, frame.area(), &prefs()))
        .unwrap();
    terminal.backend().to_string()
}

fn field(schema: Value, start: Value, keys: &str) -> Value {
    let schema =
        Schema::new(json!({"type": "object", "properties": {"x": schema}, "required": ["x"]}))
            .unwrap();
    match press(
        &mut Form::new(&schema, Some(json!({"x": start}))),
        &format!("{keys} ctrl-s"),
    ) {
        Outcome::Submitted(mut value) => value["x"].take(),
        _ => "refused".into(),
    }
}

#[test]
fn typing_picks_the_option_that_is_that_number() {
    let scale: Vec<u8> = (1..=10).collect();
    for (options, keys, expected) in [
        (json!(["0", "1", "unsure"]), "1", json!("1")),
        (json!(["0", "1", "unsure"]), "3", json!("unsure")),
        (json!(["0", "1", "unsure"]), "2", json!("refused")),
        (json!(["0", "1", "unsure"]), "7 1", json!("1")),
        (json!(["n/a", "1", "2"]), "1", json!("1")),
        (json!(["n/a", "1", "2"]), "'n", json!("n/a")),
        (json!(scale), "1", json!(1)),
        (json!(scale), "'10", json!(10)),
        (json!(scale), "'13", json!(3)),
        (json!([0, 50, 100]), "'100", json!(100)),
        (json!([5, 10, 15]), "2", json!("refused")),
        (json!([0, -1, 2]), "1", json!("refused")),
        (json!(["0", "−1", "+1"]), "1", json!("+1")),
        (json!(["0", "−1", "+1"]), "'-1", json!("−1")),
        (json!([0.5, 1, 1.5]), "'1.5", json!(1.5)),
        (
            json!(["0 stars", "1 star", "2 stars"]),
            "1",
            json!("1 star"),
        ),
        (
            json!(["0 stars", "1 star", "2 stars"]),
            "1 space 'star",
            json!("1 star"),
        ),
        (json!(["H3", "H1"]), "2", json!("H1")),
    ] {
        assert_eq!(
            field(json!({"enum": options}), options[0].clone(), keys),
            expected,
            "{keys} in {options}"
        );
    }
}

#[test]
fn a_longer_number_takes_back_the_tick_of_its_start() {
    let several = json!({"type": "array", "items": {"enum": [0, 1, 2, 12]}});
    assert_eq!(field(several.clone(), json!([]), "'120"), json!([12, 0]));
    assert_eq!(field(several, json!([]), "'1,2"), json!([1, 2]));
}

#[test]
fn each_kind_of_field_is_edited_with_few_keys() {
    let countries: Vec<String> = [
        "Chad", "Chile", "China", "Cuba", "Fiji", "Iran", "Iraq", "Laos", "Mali", "Peru", "Togo",
    ]
    .map(String::from)
    .into();
    let numbers = json!({"type": "array", "items": {"type": "integer"}});
    let pet = |kind: &str, more: &str| json!({"properties": {"kind": {"const": kind}, more: {"type": "integer"}}, "required": ["kind", more]});
    for (schema, start, keys, expected) in [
        (json!({"enum": ["a", "b"]}), json!("a"), "2", json!("b")),
        (
            json!({"enum": countries}),
            json!("Chad"),
            "'ira down enter",
            json!("Iraq"),
        ),
        (
            json!({"type": "boolean"}),
            json!(true),
            "space",
            json!(false),
        ),
        (
            json!({"type": "string"}),
            json!("old"),
            "'007 enter",
            json!("007"),
        ),
        (
            json!({"type": "string"}),
            json!("old"),
            "right 'er",
            json!("older"),
        ),
        (
            json!({"type": "string"}),
            json!("old"),
            "'new enter ctrl-z",
            json!("old"),
        ),
        (
            json!({"type": "string", "format": "date"}),
            json!("2025-01-31"),
            "'2025-02-31",
            json!("refused"),
        ),
        (
            json!({"type": "integer", "maximum": 5}),
            json!(1),
            "'6",
            json!("refused"),
        ),
        (json!({"type": "number"}), json!(1), "'-.5", json!(-0.5)),
        (
            json!({"type": ["integer", "null"]}),
            json!(1),
            "delete",
            json!(null),
        ),
        (
            json!({"type": "array", "items": {"enum": ["a", "b", "c"]}}),
            json!(["a"]),
            "1 3",
            json!(["c"]),
        ),
        (
            numbers.clone(),
            json!([1]),
            "ctrl-n '2 enter",
            json!([1, 2]),
        ),
        (numbers, json!([1, 2]), "ctrl-d", json!([2])),
        (
            json!({"type": "object", "additionalProperties": {"type": "integer"}}),
            json!({}),
            "space 'k tab '3",
            json!({"k": 3}),
        ),
        (
            json!({"oneOf": [pet("cat", "lives"), pet("dog", "tricks")]}),
            json!({"kind": "cat", "lives": 9}),
            "2 tab '4",
            json!({"kind": "dog", "tricks": 4}),
        ),
        (
            json!({"not": {"type": "string"}}),
            json!(1),
            "'[true]",
            json!([true]),
        ),
        (
            json!({"not": {"type": "string"}}),
            json!(1),
            "'[tr",
            json!("refused"),
        ),
    ] {
        assert_eq!(
            field(schema.clone(), start, keys),
            expected,
            "{schema}: {keys}"
        );
    }
}

#[test]
fn a_late_guess_fills_only_what_is_untouched() {
    let text = json!({"type": "string"});
    let mut form = Form::new(
        &Schema::new(json!({"type": "object", "properties": {"a": text, "b": text, "c": text}}))
            .unwrap(),
        None,
    );
    press(&mut form, "'mine tab 'typi");
    form.fill_untouched(&json!({"a": "A", "b": "B", "c": "C"}));
    assert_eq!(
        press(&mut form, "'ng ctrl-s"),
        Outcome::Submitted(json!({"a": "mine", "b": "typing", "c": "C"}))
    );
}

#[test]
fn an_empty_form_says_what_it_needs() {
    let mut form = Form::new(&everything(), None);
    press(&mut form, "enter");
    insta::assert_snapshot!(screen(&mut form, 60, 32));
}

fn value() -> impl Strategy<Value = Value> {
    let number = "-?(0|[1-9][0-9]{0,25})(\\.[0-9]{1,4})?"
        .prop_map(|digits| serde_json::from_str::<Value>(&digits).unwrap())
        .boxed();
    let text = any::<String>().prop_map(Value::from).boxed();
    let tree = Just(json!({"name": "leaf"})).prop_recursive(3, 6, 2, |child| {
        prop::collection::vec(child, 0..3)
            .prop_map(|children| json!({"name": "", "children": children}))
    });
    let pet = prop_oneof![
        Just(json!({"kind": "cat", "lives": 9})),
        any::<bool>().prop_map(|good| json!({"kind": "dog", "good": good}))
    ];
    let optional = (
        prop::option::of(text.clone()),
        prop::option::of(number.clone()),
        prop::collection::btree_map(any::<String>(), 0..9u8, 0..3),
    );
    let tags = prop::sample::subsequence(vec!["z", "x", "y"], 0..=3);
    (text.clone(), number.clone(), prop_oneof![text, number], optional, tags, pet, tree).prop_map(|(name, size, either, (note, extra, scores), tags, pet, tree)| {
        let mut value = json!({"version": 1, "name": name, "size": size, "either": either, "note": note, "day": "2024-02-29", "tags": tags,
            "point": [1.50, "n"], "scores": scores, "pet": pet, "tree": tree, "anything": [{"a": null}]});
        extra.into_iter().for_each(|extra| value["unlisted"] = extra);
        value
    })
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn any_valid_value_passes_through_unchanged(value in value(), keys in prop::collection::vec("tab|shift-tab|up|down", 1..30)) {
        let mut form = Form::new(&everything(), Some(value.clone()));
        press(&mut form, &keys.join(" "));
        screen(&mut form, 50, 20);
        let Outcome::Submitted(submitted) = press(&mut form, "enter") else { panic!("refused {value}") };
        prop_assert_eq!(submitted.to_string(), value.to_string());
    }

    #[test]
    fn any_keys_can_be_undone_and_submit_only_what_fits(
        value in value(),
        keys in prop::collection::vec("tab|tab|tab|down|up|left|right|space|delete|enter|esc|ctrl-n|ctrl-d|[12]|'[aé{]", 1..60),
        size in (1..70u16, 0..12u16),
    ) {
        let (schema, mut form) = (everything(), Form::new(&everything(), Some(value.clone())).marking_changes_from(Some(value.clone())));
        for key in &keys {
            if let Outcome::Submitted(submitted) = press(&mut form, key) {
                prop_assert!(schema.fits(&submitted));
            }
        }
        screen(&mut form, size.0, size.1);
        press(&mut form, &["ctrl-z"; 61].join(" "));
        prop_assert_eq!(form.draft(), value);
    }
}

#[test]
fn typing_goes_on_into_a_new_row_and_tells_a_number_from_a_text() {
    let list = json!({"type": "array", "items": {"type": "string"}});
    assert_eq!(
        field(list, json!([]), "ctrl-n 'apple ctrl-n 'pear"),
        json!(["apple", "pear"])
    );
    let either = || json!({"anyOf": [{"type": "number"}, {"type": "string"}]});
    assert_eq!(
        [
            field(either(), json!(0), "'12.5"),
            field(either(), json!(0), "'n/a")
        ],
        [json!(12.5), json!("n/a")]
    );
}
