//! Reading cells and entered words as values.

use serde_json::{Value, json};

use crate::{
    schema::{Schema, coerce, short},
    text::Invalid,
};

fn read_cell(schema: Value, text: &str) -> Value {
    coerce::from_text(&Schema::new(schema).unwrap().shape, text)
}

fn read_words(line: &str) -> Result<Value, Invalid> {
    let schema = Schema::new(short::parse("{text: str, language: str?}").unwrap()).unwrap();
    coerce::from_words(&schema.shape, &shlex::split(line).unwrap())
}

#[test]
fn digits_stay_text_where_text_is_expected() {
    assert_eq!(read_cell(json!({"type": "string"}), "007"), "007");
    assert_eq!(read_cell(json!({"enum": ["0", "1"]}), "1"), "1");
}

#[test]
fn options_are_read_in_any_case() {
    let set = json!({"items": {"enum": ["a", "b"]}});

    assert_eq!(read_cell(json!({"type": "boolean"}), "TRUE"), true);
    assert_eq!(read_cell(set, "a; B"), json!(["a", "b"]));
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for (entered, number) in [("007", "7"), ("-.5", "-0.5"), ("0", "0"), ("3.", "3")] {
        let value = read_cell(json!({"type": "number"}), entered);
        assert_eq!(value.to_string(), number);
    }
}

#[test]
fn what_is_no_number_stays_text() {
    for entered in ["1,5", "-"] {
        assert_eq!(read_cell(json!({"type": "number"}), entered), entered);
    }
}

#[test]
fn a_word_without_a_name_continues_the_main_field() {
    let arguments = read_words("text=Good morning language=de").unwrap();
    assert_eq!(arguments, json!({"text": "Good morning", "language": "de"}));
}

#[test]
fn a_sentence_with_an_equals_sign_is_no_named_argument() {
    let arguments = read_words("'is a = b?'").unwrap();
    assert_eq!(arguments, json!({"text": "is a = b?"}));
}

#[test]
fn a_misspelt_name_is_an_error() {
    let error = read_words("text=Hi langauge=de").unwrap_err();
    assert!(error.to_string().ends_with("did you mean `language`?"));
}
