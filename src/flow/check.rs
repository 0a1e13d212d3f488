//! Finds what is wrong with a flow before any of it runs.

use std::path::Path;

use serde_json::{Value, json};

use super::{engine::Runner, plan};
use crate::{
    annotate::spec::Spec,
    config::{Config, Flow, FlowStep, find},
    schema::{Kind, Schema, Shape},
    text::{suggest, template},
};

pub fn problems(config: &Config) -> Vec<String> {
    config
        .flows
        .iter()
        .flat_map(|(name, flow)| Checker { config, flow }.problems(name))
        .collect()
}

/// The problems of the flows that running `name` would reach.
pub fn problems_within(config: &Config, name: &str) -> Vec<String> {
    let (own, steps) = config
        .flows
        .get(name)
        .map(|flow| (Checker { config, flow }.problems(name), &flow.steps[..]))
        .unwrap_or_default();
    let members = config
        .teams
        .get(name)
        .into_iter()
        .flat_map(|team| &team.members);
    let inner = members.chain(
        steps
            .iter()
            .flat_map(|step| [&step.agent, &step.team, &step.flow])
            .flatten(),
    );
    own.into_iter()
        .chain(inner.flat_map(|name| problems_within(config, name)))
        .collect()
}

struct Checker<'a> {
    config: &'a Config,
    flow: &'a Flow,
}

fn shape_of(schema: Option<Value>) -> Shape {
    schema
        .and_then(|json| Schema::new(json).ok())
        .map_or_else(Shape::anything, |schema| schema.shape)
}

impl Checker<'_> {
    fn problems(&self, name: &str) -> Vec<String> {
        let at = |keys: &[&str], problem: String| {
            format!(
                "{}: {problem}",
                self.config.place(&[&["flows", name], keys].concat())
            )
        };
        let mut found = Vec::from_iter(
            self.flow
                .steps
                .is_empty()
                .then(|| at(&[], "a flow needs `steps`".into())),
        );
        for (index, step) in self.flow.steps.iter().enumerate() {
            found.extend(self.check_step(index, step).err().map(|problem| {
                at(
                    &["steps", &index.to_string()],
                    format!("the step `{}`: {problem}", step.name),
                )
            }));
        }
        let output = match &self.flow.output {
            Some(Value::String(step)) if !step.contains('{') => self.step_named(step).map(drop),
            Some(source) => plan::reads(source).and_then(|paths| {
                paths
                    .iter()
                    .try_for_each(|path| self.shape_at(path, None).map(drop))
            }),
            None => Ok(()),
        };
        found.extend(output.err().map(|problem| at(&["output"], problem)));
        found
    }

    fn step_named(&self, name: &str) -> Result<&FlowStep, String> {
        let names = self.flow.steps.iter().map(|step| step.name.as_str());
        self.flow
            .steps
            .iter()
            .find(|step| step.name == name)
            .ok_or_else(|| {
                format!(
                    "unknown step `{name}`{}",
                    suggest(name, names.chain(["input"]))
                )
            })
    }

    fn check_step(&self, index: usize, step: &FlowStep) -> Result<(), String> {
        let is_word = step.name.starts_with(char::is_alphabetic)
            && step.name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word
            || plan::OWN_NAMES.contains(&&*step.name)
            || self.flow.steps[..index]
                .iter()
                .any(|other| other.name == step.name)
        {
            return Err(format!(
                "give it a `name` of its own, of letters, digits and _, and none of: {}",
                plan::OWN_NAMES.join(", ")
            ));
        }
        let (takes, _) = self.schemas(plan::runner(step)?)?;
        step.needs
            .iter()
            .try_for_each(|name| self.step_named(name).map(drop))?;
        self.check_circle(vec![index])?;
        plan::step_reads(step)?
            .iter()
            .try_for_each(|path| self.shape_at(path, Some(step)).map(drop))?;
        if let Some(list) = step.for_each.as_deref().filter(|list| {
            self.known(list, step).is_some_and(|shape| {
                !matches!(
                    shape.kind,
                    Kind::List(_) | Kind::Many(_) | Kind::Tuple(_) | Kind::Json | Kind::Union(_)
                )
            })
        }) {
            return Err(format!(
                "`{}` is not a list; give its step an output schema that has one",
                plan::bare(list)
            ));
        }
        if step.stream {
            let (source, _) = plan::stream_source(self.flow, step)
                .ok_or("`stream` needs a `for_each` like STEP.output or STEP.output.FIELD")?;
            if plan::reads(&plan::templates(step))?
                .iter()
                .any(|path| plan::head(path) == self.flow.steps[source].name)
            {
                return Err("a step that streams reads its source only as `item`".into());
            }
        }
        self.check_input(&plan::input(step), &shape_of(takes), "its input", step)
    }

    fn check_circle(&self, trail: Vec<usize>) -> Result<(), String> {
        let (mut trails, mut seen) = (vec![trail], Vec::new());
        while let Some(trail) = trails.pop() {
            for next in plan::needs(self.flow, &self.flow.steps[trail[trail.len() - 1]]) {
                let longer = [&trail[..], &[next]].concat();
                if next == trail[0] {
                    let names: Vec<&str> = longer
                        .iter()
                        .map(|index| &*self.flow.steps[*index].name)
                        .collect();
                    return Err(format!(
                        "it waits for itself in a cycle ({}); to repeat a step, use `until`",
                        names.join(" → ")
                    ));
                }
                if !seen.contains(&next) {
                    seen.push(next);
                    trails.push(longer);
                }
            }
        }
        Ok(())
    }

    /// What a runner takes and gives, where that is known.
    fn schemas(&self, runner: Runner) -> Result<(Option<Value>, Option<Value>), String> {
        let (config, text) = (self.config, || json!({"type": "string"}));
        Ok(match runner {
            Runner::Named(name) => {
                find(&config.runners(), "agent, team or flow", name)?;
                let plain = config
                    .agents
                    .get(name)
                    .filter(|agent| agent.knowledge.is_none() && agent.handoffs.is_none());
                (
                    config.flows.get(name).and_then(|flow| flow.input.clone()),
                    plain.map(|agent| agent.output.clone().unwrap_or_else(text)),
                )
            }
            Runner::Function(name) => {
                let function = find(&config.functions, "function", name)?;
                (
                    function.parameters.clone(),
                    Some(function.returns.clone().unwrap_or_else(text)),
                )
            }
            Runner::Tool(name) => {
                config.tool_problem(name).map_or(Ok(()), Err)?;
                (
                    config
                        .tools
                        .get(name)
                        .filter(|tool| tool.fixed.is_empty())
                        .and_then(|tool| tool.parameters.clone()),
                    None,
                )
            }
            Runner::Task(file) if file.ends_with(".toml") => (
                None,
                Some(
                    Spec::read(Path::new(file), config)
                        .map_err(|error| error.to_string())?
                        .0
                        .schema,
                ),
            ),
            Runner::Task(_) => (None, None),
        })
    }

    /// The shape of what a template reads at `path`.
    fn shape_at(&self, path: &str, reader: Option<&FlowStep>) -> Result<Shape, String> {
        let mut keys = path.split('.');
        let output_of = |step: &FlowStep| {
            plan::runner(step)
                .and_then(|runner| self.schemas(runner))
                .ok()
                .and_then(|(_, gives)| gives)
        };
        let mut shape = match (keys.next().unwrap_or_default(), reader) {
            ("input", _) => shape_of(self.flow.input.clone()),
            ("output" | "previous", Some(step)) if step.until.is_some() => {
                shape_of(output_of(step))
            }
            (
                name @ ("item" | "index"),
                Some(FlowStep {
                    for_each: Some(list),
                    ..
                }),
            ) => {
                match self
                    .shape_at(plan::bare(list), None)
                    .as_ref()
                    .map(|list| &list.kind)
                {
                    Ok(Kind::List(item)) if name == "item" => item.clone(),
                    _ => Shape::anything(),
                }
            }
            (name, _) => {
                let step = self.step_named(name)?;
                match keys.next() {
                    Some("output") if step.for_each.is_some() => shape_of(Some(
                        crate::schema::list_of(&output_of(step).unwrap_or(json!({}))),
                    )),
                    Some("output") => shape_of(output_of(step)),
                    Some("skipped") | None => Shape::anything(),
                    Some(other) => {
                        return Err(format!(
                            "a step has no `{other}`; write {name}.output.{other}"
                        ));
                    }
                }
            }
        };
        for key in keys {
            shape = match &shape.kind {
                Kind::Object(fields) => {
                    let field = fields
                        .iter()
                        .find(|field| field.name == key)
                        .map(|field| field.shape.clone());
                    field.ok_or_else(|| {
                        format!(
                            "`{path}`: there is no field `{key}`{}",
                            suggest(key, fields.iter().map(|field| &field.name))
                        )
                    })?
                }
                Kind::Text | Kind::Number | Kind::One(_) => {
                    return Err(format!(
                        "`{path}`: {} has no field `{key}`; give its step an output schema",
                        word(&shape)
                    ));
                }
                _ => return Ok(Shape::anything()),
            };
        }
        Ok(shape)
    }

    /// The shape of an expression that is a plain path.
    fn known(&self, expression: &str, reader: &FlowStep) -> Option<Shape> {
        let path = plan::bare(expression);
        self.shape_at(path, Some(reader)).ok().filter(|_| {
            path.chars()
                .all(|c| c.is_alphanumeric() || "._".contains(c))
        })
    }

    fn check_input(
        &self,
        source: &Value,
        wanted: &Shape,
        place: &str,
        reader: &FlowStep,
    ) -> Result<(), String> {
        match (source, &wanted.kind) {
            (Value::Object(given), Kind::Object(fields)) => {
                fields
                    .iter()
                    .try_for_each(|field| match given.get(&field.name) {
                        Some(source) => self.check_input(
                            source,
                            &field.shape,
                            &format!("`{}`", field.name),
                            reader,
                        ),
                        None if field.required && field.shape.default.is_none() => {
                            Err(format!("{place} lacks `{}`", field.name))
                        }
                        None => Ok(()),
                    })
            }
            (Value::String(text), _) => {
                let given = template::sole_expression(text)
                    .map_or(Some(shape_of(Some(json!({"type": "string"})))), |path| {
                        self.known(path, reader)
                    });
                // A whole input may be JSON in a text, or the value of a lone parameter.
                let is_lenient = |given: &Shape| {
                    place == "its input"
                        && !matches!(given.kind, Kind::Object(_))
                        && matches!(wanted.kind, Kind::Object(_))
                };
                given
                    .filter(|given| !is_lenient(given))
                    .map_or(Ok(()), |given| {
                        fits(&given, wanted, 6)
                            .map_err(|problem| format!("`{text}` does not fit {place}: {problem}"))
                    })
            }
            _ => Ok(()),
        }
    }
}

fn word(shape: &Shape) -> &'static str {
    match &shape.kind {
        Kind::Text => "text",
        Kind::Number => "a number",
        Kind::One(options) if options.iter().all(|option| option.value.is_string()) => "text",
        Kind::One(options) if options.iter().all(|option| option.value.is_number()) => "a number",
        Kind::One(options) if options.iter().all(|option| option.value.is_boolean()) => {
            "true or false"
        }
        Kind::Object(_) | Kind::Map(_) => "an object",
        Kind::List(_) | Kind::Many(_) | Kind::Tuple(_) => "a list",
        _ => "",
    }
}

/// Finds only what can never fit, or a required field that is not promised.
fn fits(given: &Shape, wanted: &Shape, depth: usize) -> Result<(), String> {
    match (&given.kind, &wanted.kind) {
        _ if depth == 0 || word(given).is_empty() || word(wanted).is_empty() => Ok(()),
        _ if word(given) != word(wanted) => Err(format!(
            "it is {}, and {} is wanted",
            word(given),
            word(wanted)
        )),
        (Kind::List(given), Kind::List(wanted)) => fits(given, wanted, depth - 1),
        (Kind::Object(given), Kind::Object(wanted)) => wanted.iter().try_for_each(|field| {
            match given.iter().find(|own| own.name == field.name) {
                Some(own) => fits(&own.shape, &field.shape, depth - 1)
                    .map_err(|problem| format!("in `{}`, {problem}", field.name)),
                None if field.required && field.shape.default.is_none() => {
                    Err(format!("it has no `{}`", field.name))
                }
                None => Ok(()),
            }
        }),
        _ => Ok(()),
    }
}
