//! Finds what is wrong with a flow before any of it runs.
//!
//! Each step's name, runner and order are checked here. `shapes` works out what its templates
//! read, and `fit` whether that can be what the runner takes. What cannot be known passes.

mod fit;
mod shapes;

use anyhow::Result;
use serde_json::Value;

use super::plan::{self, FlowOutput};
use crate::{
    config::{Config, Flow, FlowStep},
    schema::{Shape, ShapeKind},
    text::{invalid, template},
};
use shapes::{Shapes, shape_of};

/// The problems of every flow, each with its place in the configuration.
pub fn problems(config: &Config) -> Vec<String> {
    let mut found = Vec::new();
    for (name, flow) in &config.flows {
        found.extend(Checker::new(config, name, flow).problems());
    }
    found
}

/// The problems of the flows that running `name` would reach.
pub fn problems_within(config: &Config, name: &str) -> Vec<String> {
    let mut found = Vec::new();
    let mut inner_names: Vec<&String> = Vec::new();

    if let Some(team) = config.teams.get(name) {
        inner_names.extend(&team.members);
    }
    if let Some(flow) = config.flows.get(name) {
        found = Checker::new(config, name, flow).problems();
        for step in &flow.steps {
            inner_names.extend([&step.agent, &step.team, &step.flow].into_iter().flatten());
        }
    }

    for inner in inner_names {
        found.extend(problems_within(config, inner));
    }
    found
}

/// Checks one flow.
struct Checker<'a> {
    config: &'a Config,
    name: &'a str,
    flow: &'a Flow,
    shapes: Shapes<'a>,
}

/// Which part of a step's input is being checked.
#[derive(Clone, Copy)]
enum InputPart<'a> {
    Whole,
    Field(&'a str),
}

impl std::fmt::Display for InputPart<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Whole => formatter.write_str("its input"),
            Self::Field(name) => write!(formatter, "`{name}`"),
        }
    }
}

impl<'a> Checker<'a> {
    fn new(config: &'a Config, name: &'a str, flow: &'a Flow) -> Self {
        Self {
            config,
            name,
            flow,
            shapes: Shapes { config, flow },
        }
    }

    /// At most one for each step, and one for the output.
    fn problems(&self) -> Vec<String> {
        let mut found = Vec::new();
        if self.flow.steps.is_empty() {
            found.push(format!("{}: a flow needs `steps`", self.place(&[])));
        }

        for (index, step) in self.flow.steps.iter().enumerate() {
            if let Err(problem) = self.check_step(index, step) {
                let place = self.place(&["steps", &index.to_string()]);
                found.push(format!("{place}: the step `{}`: {problem:#}", step.name));
            }
        }

        if let Err(problem) = self.check_output() {
            found.push(format!("{}: {problem:#}", self.place(&["output"])));
        }
        found
    }

    /// Where the flow's `keys` are in the configuration.
    fn place(&self, keys: &[&str]) -> String {
        self.config.place(&[&["flows", self.name], keys].concat())
    }

    fn check_output(&self) -> Result<()> {
        match plan::output(self.flow) {
            FlowOutput::LastStep => {}
            FlowOutput::Step(name) => {
                self.shapes.step_named(name)?;
            }
            FlowOutput::Template(source) => {
                for path in plan::paths_read(source)? {
                    self.shapes.at(&path, None)?;
                }
            }
        }
        Ok(())
    }

    fn check_step(&self, index: usize, step: &FlowStep) -> Result<()> {
        self.check_name(index, &step.name)?;
        let signature = self.shapes.signature(plan::runner(step)?)?;

        for name in &step.needs {
            self.shapes.step_named(name)?;
        }

        self.check_for_cycle(index)?;

        for path in plan::paths_read_by(step)? {
            self.shapes.at(&path, Some(step))?;
        }

        self.check_for_each(step)?;
        self.check_stream(step)?;

        let wanted = shape_of(signature.input);
        self.check_input(&plan::input(step), &wanted, InputPart::Whole, step)
    }

    fn check_name(&self, index: usize, name: &str) -> Result<()> {
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let is_taken = plan::RESERVED_NAMES.contains(&name)
            || self.flow.steps[..index]
                .iter()
                .any(|other| other.name == name);

        if !is_word || is_taken {
            return Err(invalid!(
                "give it a `name` of its own, of letters, digits and _, and none of: {}",
                plan::RESERVED_NAMES.join(", ")
            ));
        }
        Ok(())
    }

    /// Follows what the step at `start` waits for, and what that waits for in turn.
    fn check_for_cycle(&self, start: usize) -> Result<()> {
        let steps = &self.flow.steps;
        let mut seen = Vec::new();
        // Each step that is still to follow, with the names on the way to it.
        let mut pending = vec![(start, steps[start].name.clone())];

        while let Some((current, way)) = pending.pop() {
            for next in plan::needs(self.flow, &steps[current]) {
                let way = format!("{way} → {}", steps[next].name);
                if next == start {
                    return Err(invalid!(
                        "it waits for itself in a cycle ({way}); to repeat a step, use `until`"
                    ));
                }

                if !seen.contains(&next) {
                    seen.push(next);
                    pending.push((next, way));
                }
            }
        }
        Ok(())
    }

    fn check_for_each(&self, step: &FlowStep) -> Result<()> {
        if let Some(list) = &step.for_each
            && let Some(shape) = self.shapes.of_expression(list, step)
            && !fit::may_be_list(&shape)
        {
            return Err(invalid!(
                "`{}` is not a list; give its step an output schema that has one",
                plan::without_braces(list)
            ));
        }
        Ok(())
    }

    fn check_stream(&self, step: &FlowStep) -> Result<()> {
        if !step.stream {
            return Ok(());
        }

        let Some(source) = plan::stream_source(self.flow, step) else {
            return Err(invalid!(
                "`stream` needs a `for_each` like STEP.output or STEP.output.FIELD"
            ));
        };

        let paths = plan::paths_read(&plan::templates(step))?;
        if plan::reads_variable(&paths, &self.flow.steps[source.index].name) {
            return Err(invalid!(
                "a step that streams reads its source only as `item`"
            ));
        }
        Ok(())
    }

    /// Whether the template, or the table of templates, `source` can give what is `wanted`.
    fn check_input(
        &self,
        source: &Value,
        wanted: &Shape,
        part: InputPart,
        step: &FlowStep,
    ) -> Result<()> {
        if let Value::String(text) = source {
            return self.check_template(text, wanted, part, step);
        }

        let Value::Object(given) = source else {
            return Ok(());
        };

        let ShapeKind::Object(fields) = &wanted.kind else {
            return Ok(());
        };

        for field in fields {
            let name = &field.name;
            if let Some(source) = given.get(name) {
                self.check_input(source, &field.shape, InputPart::Field(name), step)?;
            } else if fit::must_be_given(field) {
                return Err(invalid!("{part} lacks `{name}`"));
            }
        }
        Ok(())
    }

    fn check_template(
        &self,
        text: &str,
        wanted: &Shape,
        part: InputPart,
        step: &FlowStep,
    ) -> Result<()> {
        let given = match template::sole_expression(text) {
            Some(expression) => self.shapes.of_expression(expression, step),
            None => Some(shape_of(Some(shapes::text_schema()))),
        };

        let Some(given) = given else {
            return Ok(());
        };

        // A whole input may be JSON in a text, or the value of a lone parameter.
        let becomes_arguments = matches!(part, InputPart::Whole)
            && matches!(wanted.kind, ShapeKind::Object(_))
            && !matches!(given.kind, ShapeKind::Object(_));
        if becomes_arguments {
            return Ok(());
        }

        fit::check(&given, wanted)
            .map_err(|problem| invalid!("`{text}` does not fit {part}: {problem}"))
    }
}
