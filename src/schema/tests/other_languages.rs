//! Patterns and times as JavaScript and Python write them.

use proptest::prelude::*;
use serde_json::json;

use crate::schema::Schema;

fn with_pattern(pattern: &str) -> Schema {
    Schema::new(json!({"pattern": pattern})).unwrap_or_else(|error| panic!("{pattern}: {error}"))
}

#[test]
fn a_pattern_means_what_it_does_in_its_language() {
    // Each with a text that matches, and one that does not.
    let cases = [
        (r"^[\w-.]+$", "a-b.c", "a,b"),
        (r"^[a-z\d-_]+$", "a-_1", "A"),
        (r"^a[^]b$", "a\nb", "ab"),
        (r"^[]a]$", "]", "b"),
        (r"^a{,2}$", "aa", "aaa"),
        (r"^{a}{2}$", "{a}}", "a"),
        (r"\A\d+\Z", "12", "12\n"),
        (r"^(?P<y>\d)-(?P=y)$", "2-2", "2-3"),
        (r"^\<\e\>(?#note)$", "<e>", "e"),
        (r"(?is)^a.b$", "A\nb", "ab"),
        (r"^(?>a+)ab|^c$", "c", "aab"),
        (r"^\ud83d\ude00$", "😀", "😁"),
        (r"^\ud83d[\ude00-\ude4f]$", "😁", "a"),
        (r"^\101\p{L}{2}$", "Aéa", "A1a"),
    ];

    for (pattern, matching, other) in cases {
        let schema = with_pattern(pattern);
        assert!(schema.fits(&json!(matching)), "{pattern}");
        assert!(!schema.fits(&json!(other)), "{pattern}");
    }
}

#[test]
fn a_fault_has_the_pattern_as_it_was_written() {
    let fault = with_pattern(r"^[\w-.]\Z").check(&json!("!")).unwrap_err();
    assert_eq!(fault.to_string(), r"the value must match ^[\w-.]\Z");
}

#[test]
fn data_that_has_the_key_pattern_is_not_rewritten() {
    let data = json!({"pattern": "{"});
    assert!(Schema::new(json!({"const": data})).unwrap().fits(&data));
}

#[test]
fn a_time_needs_no_zone_but_must_be_one() {
    let cases = [
        (
            "date-time",
            "2025-01-31T14:30:00.123456",
            "2025-02-30T14:30:00",
        ),
        ("date-time", "2025-01-31T14:30:00+01:00", "2025-01-31"),
        ("time", "14:30:00", "24:30:00"),
        ("duration", "-P1Y35DT1.5S", "P1DT"),
    ];

    for (format, valid, invalid) in cases {
        let schema = Schema::new(json!({"format": format})).unwrap();
        assert!(schema.fits(&json!(valid)), "{valid}");
        assert!(!schema.fits(&json!(invalid)), "{invalid}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn any_pattern_is_taken_or_refused_as_one(
        pattern in r"([\\\[\](){}?P<>^,é0-]|\\ud83d|\\ude00){0,10}"
    ) {
        if let Err(error) = Schema::new(json!({"pattern": pattern})) {
            prop_assert!(error.to_string().contains("#/pattern"), "{}", error);
        }
    }
}
