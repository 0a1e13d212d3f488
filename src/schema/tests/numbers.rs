//! Numbers are checked on all their digits, and at any size.

use crate::schema::Schema;

/// A number of 30 digits, and the whole numbers on either side of it.
const BIG: &str = "123456789012345678901234567890";
const BELOW_BIG: &str = "123456789012345678901234567889";
const ABOVE_BIG: &str = "123456789012345678901234567891";
/// As floats, both are 0.1.
const ABOVE_TENTH: &str = "0.1000000000000000000001";
const BELOW_TENTH: &str = "0.0999999999999999999999";

/// Checks the schema `{keyword: argument}`. Everything is JSON text, so that nothing is rounded.
fn check(keyword: &str, argument: &str, valid: &[&str], invalid: &[&str]) {
    let parse = |text: &str| serde_json::from_str(text).unwrap();
    let schema = Schema::new(parse(&format!(r#"{{"{keyword}": {argument}}}"#))).unwrap();

    for value in valid.iter().chain(invalid) {
        let is_valid = valid.contains(value);
        let case = format!("{value} under {keyword}: {argument}");
        assert_eq!(schema.fits(&parse(value)), is_valid, "{case}");
        assert_eq!(schema.check(&parse(value)).is_ok(), is_valid, "{case}");
    }
}

#[test]
fn an_integer_has_any_size_and_no_fraction() {
    let fractions = ["1e-400", "1.0000000000000000000001", &format!("{BIG}.5")];
    check("type", r#""integer""#, &[BIG, "1.0", "1e400"], &fractions);
}

#[test]
fn enum_and_const_compare_every_digit() {
    let options = format!("[{BIG}, 0.1]");
    check("enum", &options, &[BIG, "0.10"], &[ABOVE_BIG, ABOVE_TENTH]);
    check("const", BIG, &[BIG], &[ABOVE_BIG]);
    check("const", "1e400", &["10e399"], &["1e401"]);
    check("const", "0", &["-0", "0.0"], &["1e-400"]);
}

#[test]
fn unique_items_compares_every_digit() {
    let neighbours = format!("[{BIG}, {ABOVE_BIG}]");
    let different = [&neighbours, "[1e400, 1e401]", "[0, 1e-400]"];
    let repeated = [&format!("[{BIG}, {BIG}]"), "[1, 1.0]", "[1e400, 10e399]"];
    check("uniqueItems", "true", &different, &repeated);
}

#[test]
fn a_small_bound_holds_for_numbers_of_any_size() {
    check("minimum", "0", &[BIG, "1e400"], &["-1e400", "-1e-400"]);
    check("maximum", "10", &["10.0", "1e-400"], &[BIG, "1e999999999"]);
    check("exclusiveMinimum", "0", &["1e-400"], &["0.0"]);
}

#[test]
fn a_bound_with_a_fraction_is_not_rounded() {
    check("maximum", "0.1", &["0.1"], &[ABOVE_TENTH]);
    check("minimum", "0.1", &["0.1"], &[BELOW_TENTH]);
    check("exclusiveMaximum", "0.1", &[BELOW_TENTH], &["0.1"]);
}

#[test]
fn a_bound_of_many_digits_is_not_rounded() {
    check("maximum", BIG, &[BIG], &[ABOVE_BIG]);
    check("minimum", BIG, &[BIG], &[BELOW_BIG]);
    check("exclusiveMaximum", BIG, &[BELOW_BIG], &[BIG]);
}

#[test]
fn a_bound_may_be_beyond_the_range_of_floats() {
    check("maximum", "1e400", &["5", "1e400"], &["1e401"]);
    check("minimum", "1e400", &["1e400"], &["5"]);
    check("minimum", "1e-400", &["1e-400"], &["0"]);
}

#[test]
fn multiples_are_decimal() {
    check("multipleOf", "0.01", &["19.99", "0.3", "1e30"], &["19.999"]);
    check(
        "multipleOf",
        "0.1",
        &["0.3", "-0.7"],
        &["19.99", ABOVE_TENTH],
    );
    check("multipleOf", "3", &["0", "3e30", BIG], &["0.3", "1e30"]);
}

#[test]
fn multiples_have_any_size() {
    check("multipleOf", "0.01", &["1e999999999"], &["1e-400"]);
    check("multipleOf", BIG, &[BIG], &[ABOVE_BIG]);
    check("multipleOf", "1e400", &["2e400"], &["5"]);
    check("multipleOf", "1e-400", &["5"], &["1e-401"]);
}

#[test]
fn a_bound_applies_only_to_numbers() {
    check("minimum", "5", &[r#""text""#, "null"], &["4"]);
}
