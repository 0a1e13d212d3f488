//! Drives forms with keys, and looks at what they submit.

use crossterm::event::{KeyCode, KeyEvent};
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

/// A key by its name, or after a `'` the keys that spell a word.
fn key_events(word: &str) -> Vec<KeyEvent> {
    match word.strip_prefix('\'') {
        Some(text) => text.chars().map(|c| KeyCode::Char(c).into()).collect(),
        None => vec![Key::parse(word).unwrap().event()],
    }
}

/// Returns the outcome of the last key.
fn press(form: &mut Form, keys: &str) -> FormOutcome {
    let keymap = prefs().keymap;
    let mut outcome = FormOutcome::Unchanged;
    for key in keys.split(' ').flat_map(key_events) {
        let action = keymap.action(key, &form.actions(), form.is_typing());
        outcome = form.handle(action.map_or(Input::Key(key), Input::Action));
    }
    outcome
}

fn screen(form: &mut Form, width: u16, height: u16) -> String {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal
        .draw(|frame| form.draw(frame, frame.area(), &prefs()))
        .unwrap();
    terminal.backend().to_string()
}

/// What [`edit`] gives when the form will not submit.
const REFUSED: &str = "refused";

/// What a field of `schema` that holds `start` submits after `keys`.
fn edit(schema: &Value, start: Value, keys: &str) -> Value {
    let object = json!({"type": "object", "properties": {"x": schema}, "required": ["x"]});
    let mut form = Form::new(&Schema::new(object).unwrap(), Some(json!({"x": start})));

    match press(&mut form, &format!("{keys} ctrl-s")) {
        FormOutcome::Submitted(mut value) => value["x"].take(),
        _ => REFUSED.into(),
    }
}

/// Which of `options` is submitted after `keys`, starting from the first.
fn pick(options: &Value, keys: &str) -> Value {
    edit(&json!({"enum": options}), options[0].clone(), keys)
}

#[test]
fn a_digit_picks_the_option_in_that_place() {
    assert_eq!(pick(&json!(["a", "b"]), "2"), "b");
    assert_eq!(pick(&json!(["H3", "H1"]), "2"), "H1");
    assert_eq!(pick(&json!(["0", "1", "unsure"]), "3"), "unsure");
}

#[test]
fn a_digit_picks_the_option_that_is_that_number() {
    assert_eq!(pick(&json!(["0", "1", "unsure"]), "1"), "1");
    assert_eq!(pick(&json!(["n/a", "1", "2"]), "1"), "1");
}

#[test]
fn a_number_that_is_no_option_is_refused() {
    assert_eq!(pick(&json!(["0", "1", "unsure"]), "2"), REFUSED);
    assert_eq!(pick(&json!([5, 10, 15]), "2"), REFUSED);
    assert_eq!(pick(&json!([0, -1, 2]), "1"), REFUSED);
}

#[test]
fn further_keys_lengthen_a_number() {
    let scale = Value::from_iter(1..=10);
    assert_eq!(pick(&scale, "1"), 1);
    assert_eq!(pick(&scale, "'10"), 10);
    assert_eq!(pick(&json!([0, 50, 100]), "'100"), 100);
    assert_eq!(pick(&json!([0.5, 1, 1.5]), "'1.5"), json!(1.5));
}

#[test]
fn a_digit_that_lengthens_nothing_starts_a_new_number() {
    assert_eq!(pick(&json!(["0", "1", "unsure"]), "7 1"), "1");
    assert_eq!(pick(&Value::from_iter(1..=10), "'13"), 3);
}

#[test]
fn signs_are_entered_as_the_keyboard_has_them() {
    let options = json!(["0", "−1", "+1"]);
    assert_eq!(pick(&options, "1"), "+1");
    assert_eq!(pick(&options, "'-1"), "−1");
}

#[test]
fn a_label_that_starts_with_a_number_is_picked_by_that_or_in_full() {
    let options = json!(["0 stars", "1 star", "2 stars"]);
    assert_eq!(pick(&options, "1"), "1 star");
    assert_eq!(pick(&options, "1 space 'star"), "1 star");
}

#[test]
fn letters_filter_the_options() {
    let countries = json!([
        "Chad", "Chile", "China", "Cuba", "Fiji", "Iran", "Iraq", "Laos", "Mali", "Peru", "Togo",
    ]);
    assert_eq!(pick(&countries, "'ira down enter"), "Iraq");
    assert_eq!(pick(&json!(["n/a", "1", "2"]), "'n"), "n/a");
}

#[test]
fn digits_toggle_options_where_several_can_be_picked() {
    let several = json!({"type": "array", "items": {"enum": ["a", "b", "c"]}});
    assert_eq!(edit(&several, json!(["a"]), "1 3"), json!(["c"]));
}

#[test]
fn a_longer_number_takes_back_the_tick_of_its_start() {
    let several = json!({"type": "array", "items": {"enum": [0, 1, 2, 12]}});
    assert_eq!(edit(&several, json!([]), "'120"), json!([12, 0]));
    assert_eq!(edit(&several, json!([]), "'1,2"), json!([1, 2]));
}

#[test]
fn space_flips_a_boolean() {
    let boolean = json!({"type": "boolean"});
    assert_eq!(edit(&boolean, json!(true), "space"), false);
}

#[test]
fn keys_replace_a_text_unless_it_is_opened_first() {
    let text = json!({"type": "string"});
    assert_eq!(edit(&text, json!("old"), "'007 enter"), "007");
    assert_eq!(edit(&text, json!("old"), "right 'er"), "older");
}

#[test]
fn undo_takes_back_an_edit() {
    let text = json!({"type": "string"});
    assert_eq!(edit(&text, json!("old"), "'new enter ctrl-z"), "old");
}

#[test]
fn a_value_outside_its_limits_is_refused() {
    let date = json!({"type": "string", "format": "date"});
    assert_eq!(edit(&date, json!("2025-01-31"), "'2025-02-31"), REFUSED);

    let small = json!({"type": "integer", "maximum": 5});
    assert_eq!(edit(&small, json!(1), "'6"), REFUSED);
}

#[test]
fn a_number_needs_no_leading_zero() {
    let number = json!({"type": "number"});
    assert_eq!(edit(&number, json!(1), "'-.5"), json!(-0.5));
}

#[test]
fn what_is_entered_tells_a_number_from_a_text() {
    let either = json!({"anyOf": [{"type": "number"}, {"type": "string"}]});
    assert_eq!(edit(&either, json!(0), "'12.5"), json!(12.5));
    assert_eq!(edit(&either, json!(0), "'n/a"), "n/a");
}

#[test]
fn clearing_a_nullable_field_makes_it_null() {
    let nullable = json!({"type": ["integer", "null"]});
    assert_eq!(edit(&nullable, json!(1), "delete"), Value::Null);
}

#[test]
fn a_list_gains_and_loses_entries() {
    let list = json!({"type": "array", "items": {"type": "integer"}});
    assert_eq!(edit(&list, json!([1]), "ctrl-n '2 enter"), json!([1, 2]));
    assert_eq!(edit(&list, json!([1, 2]), "ctrl-d"), json!([2]));
}

#[test]
fn adding_an_entry_keeps_the_text_being_entered() {
    let list = json!({"type": "array", "items": {"type": "string"}});
    let submitted = edit(&list, json!([]), "ctrl-n 'apple ctrl-n 'pear");
    assert_eq!(submitted, json!(["apple", "pear"]));
}

#[test]
fn a_map_entry_takes_a_key_and_a_value() {
    let map = json!({"type": "object", "additionalProperties": {"type": "integer"}});
    assert_eq!(edit(&map, json!({}), "space 'k tab '3"), json!({"k": 3}));
}

#[test]
fn another_variant_brings_its_own_fields() {
    let pet = |kind: &str, field: &str| {
        let properties = json!({"kind": {"const": kind}, field: {"type": "integer"}});
        json!({"properties": properties, "required": ["kind", field]})
    };
    let pets = json!({"oneOf": [pet("cat", "lives"), pet("dog", "tricks")]});

    let submitted = edit(&pets, json!({"kind": "cat", "lives": 9}), "2 tab '4");
    assert_eq!(submitted, json!({"kind": "dog", "tricks": 4}));
}

#[test]
fn a_schema_with_no_control_is_edited_as_json() {
    let other = json!({"not": {"type": "string"}});
    assert_eq!(edit(&other, json!(1), "'[true]"), json!([true]));
    assert_eq!(edit(&other, json!(1), "'[tr"), REFUSED);
}

#[test]
fn a_late_guess_fills_only_what_is_untouched() {
    let text = json!({"type": "string"});
    let schema = json!({"type": "object", "properties": {"a": text, "b": text, "c": text}});
    let mut form = Form::new(&Schema::new(schema).unwrap(), None);

    press(&mut form, "'mine tab 'typi");
    form.fill_untouched(&json!({"a": "A", "b": "B", "c": "C"}));

    assert_eq!(
        press(&mut form, "'ng ctrl-s"),
        FormOutcome::Submitted(json!({"a": "mine", "b": "typing", "c": "C"}))
    );
}

#[test]
fn an_empty_form_says_what_it_needs() {
    let mut form = Form::new(&everything(), None);
    press(&mut form, "enter");
    insta::assert_snapshot!(screen(&mut form, 60, 32));
}

fn any_number() -> impl Strategy<Value = Value> {
    "-?(0|[1-9][0-9]{0,25})(\\.[0-9]{1,4})?"
        .prop_map(|digits| serde_json::from_str::<Value>(&digits).unwrap())
}

fn any_text() -> impl Strategy<Value = Value> {
    any::<String>().prop_map(Value::from)
}

fn any_tree() -> impl Strategy<Value = Value> {
    Just(json!({"name": "leaf"})).prop_recursive(3, 6, 2, |child| {
        prop::collection::vec(child, 0..3)
            .prop_map(|children| json!({"name": "", "children": children}))
    })
}

fn any_pet() -> impl Strategy<Value = Value> {
    prop_oneof![
        Just(json!({"kind": "cat", "lives": 9})),
        any::<bool>().prop_map(|good| json!({"kind": "dog", "good": good}))
    ]
}

prop_compose! {
    /// A value that fits [`everything`].
    fn any_valid_value()(
        name in any_text(),
        size in any_number(),
        either in prop_oneof![any_text(), any_number()],
        note in prop::option::of(any_text()),
        unlisted in prop::option::of(any_number()),
        scores in prop::collection::btree_map(any::<String>(), 0..9u8, 0..3),
        tags in prop::sample::subsequence(vec!["z", "x", "y"], 0..=3),
        pet in any_pet(),
        tree in any_tree(),
    ) -> Value {
        let mut value = json!({
            "version": 1, "name": name, "size": size, "either": either, "note": note,
            "day": "2024-02-29", "tags": tags, "point": [1.50, "n"], "scores": scores,
            "pet": pet, "tree": tree, "anything": [{"a": null}],
        });
        if let Some(unlisted) = unlisted {
            value["unlisted"] = unlisted;
        }
        value
    }
}

/// Patterns for one word of [`press`]. Tab is repeated so that the focus gets far.
const ANY_MOVE: &str = "tab|shift-tab|up|down";
const ANY_KEY: &str =
    "tab|tab|tab|down|up|left|right|space|delete|enter|esc|ctrl-n|ctrl-d|[12]|'[aé{]";
const MOST_KEYS: usize = 60;

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn any_valid_value_passes_through_unchanged(
        value in any_valid_value(),
        keys in prop::collection::vec(ANY_MOVE, 1..30),
    ) {
        let mut form = Form::new(&everything(), Some(value.clone()));
        press(&mut form, &keys.join(" "));
        screen(&mut form, 50, 20);

        let FormOutcome::Submitted(submitted) = press(&mut form, "enter") else {
            panic!("refused {value}")
        };
        prop_assert_eq!(submitted.to_string(), value.to_string());
    }

    #[test]
    fn any_keys_can_be_undone_and_submit_only_what_fits(
        value in any_valid_value(),
        keys in prop::collection::vec(ANY_KEY, 1..MOST_KEYS),
        (width, height) in (1..70u16, 0..12u16),
    ) {
        let schema = everything();
        let start = Some(value.clone());
        let mut form = Form::new(&schema, start.clone()).marking_changes_from(start);

        for key in &keys {
            if let FormOutcome::Submitted(submitted) = press(&mut form, key) {
                prop_assert!(schema.fits(&submitted));
            }
        }
        screen(&mut form, width, height);

        press(&mut form, &["ctrl-z"; MOST_KEYS + 1].join(" "));
        prop_assert_eq!(form.draft(), value);
    }
}
