//! The mistakes in a flow that are found before anything runs.

use crate::support::*;

/// Both `check` and a run refuse a flow with these steps, before the model is asked.
#[track_caller]
fn assert_refused(steps: &[&str], reason: &str) {
    let declarations = r#"
        [functions.count]
        parameters = "{n: int, unit: str}"
        [agents.shaped]
        output = "{n: str, rows: list[int]}"
        [flows.f]
    "#;
    let config = format!("{declarations}steps = [{}]", steps.join(", "));
    let (mock, project) = named_agents(&["a"], &config);
    let last_line = project.read("config.toml").lines().count();

    has(project.refused("check"), reason);
    has(
        project.refused("run x --agent f"),
        &format!("config.toml:{last_line}: the step"),
    );
    assert_eq!(mock.request_count(), 0);
}

#[test]
fn a_misspelt_agent_is_refused() {
    assert_refused(
        &["{ name = 's', agent = 'shapde' }"],
        "did you mean `shaped`?",
    );
}

#[test]
fn a_misspelt_step_is_refused() {
    let steps = [
        "{ name = 's', agent = 'a', input = '{{ frist.output }}' }",
        "{ name = 'first', agent = 'a' }",
    ];

    assert_refused(&steps, "did you mean `first`?");
}

#[test]
fn a_misspelt_field_is_refused() {
    let steps = [
        "{ name = 's', agent = 'shaped' }",
        "{ name = 't', agent = 'a', input = '{{ s.output.row }}' }",
    ];

    assert_refused(&steps, "did you mean `rows`?");
}

#[test]
fn a_cycle_of_steps_is_refused() {
    let steps = [
        "{ name = 's', agent = 'a', needs = ['t'] }",
        "{ name = 't', agent = 'a', input = '{{ s.output }}' }",
    ];

    assert_refused(&steps, "cycle (s → t → s)");
}

#[test]
fn an_output_of_another_type_than_its_reader_takes_is_refused() {
    let steps = [
        "{ name = 's', agent = 'shaped' }",
        "{ name = 't', function = 'count', input = '{{ s.output }}' }",
    ];

    assert_refused(&steps, "in `n`, it is text, and a number is wanted");
}

#[test]
fn an_input_that_lacks_a_parameter_is_refused() {
    assert_refused(
        &["{ name = 's', function = 'count', input = { n = 1 } }"],
        "lacks `unit`",
    );
}

#[test]
fn for_each_over_what_is_no_list_is_refused() {
    let steps = [
        "{ name = 's', agent = 'a' }",
        "{ name = 't', agent = 'a', for_each = 's.output' }",
    ];

    assert_refused(&steps, "`s.output` is not a list");
}
