//! Quotes that are written in another way than CSV's, or that hide another delimiter.

use super::*;

const WITH_BACKSLASHES: &str = r#"id,text,n
1,"say \"hi\", now",a
2,"C:\data and \\",b
3,a 5\" nail,C:\\
"#;

#[test]
fn a_backslash_before_a_quote_is_refused_with_its_flag() {
    has_all(
        refusal("a.csv", WITH_BACKSLASHES),
        &["a.csv:2:", "--quotes backslash"],
    );
}

#[test]
fn a_backslash_escapes_only_a_quote_and_itself() {
    let (inputs, _) = add("a.csv --quotes backslash", WITH_BACKSLASHES);

    let expected = json!([
        {"id": "1", "text": r#"say "hi", now"#, "n": "a"},
        {"id": "2", "text": r"C:\data and \", "n": "b"},
        {"id": "3", "text": r#"a 5" nail"#, "n": r"C:\"},
    ]);
    assert_eq!(inputs, expected);
}

#[test]
fn a_proper_cell_may_end_in_a_backslash() {
    let (inputs, _) = add("a.csv", "id,text\n1,\"C:\\\"\n");

    assert_eq!(inputs, json!([{"id": "1", "text": r"C:\"}]));
}

#[test]
fn tabs_and_line_ends_in_a_quoted_cell_do_not_choose_the_delimiter() {
    let (inputs, _) = add("a.csv", "id,text\n1,\"a\tb\nc\td\ne\tf\"\n");

    assert_eq!(inputs, json!([{"id": "1", "text": "a\tb\nc\td\ne\tf"}]));
}
