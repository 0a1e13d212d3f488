//! The shapes of the values in a flow, as far as the configuration tells them.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::fit::ValueType;
use crate::{
    annotate::spec::Spec,
    config::{Config, Flow, FlowStep, find},
    flow::{engine::Runner, plan},
    schema::{self, Schema, Shape, ShapeKind},
    text::{invalid, suggest},
};

/// The schemas of what a runner takes and gives, where they are known.
#[derive(Default)]
pub struct Signature {
    pub input: Option<Value>,
    output: Option<Value>,
}

/// Looks up shapes within one flow.
pub struct Shapes<'a> {
    pub config: &'a Config,
    pub flow: &'a Flow,
}

impl Shapes<'_> {
    pub fn step_named(&self, name: &str) -> Result<&FlowStep> {
        let steps = &self.flow.steps;
        if let Some(step) = steps.iter().find(|step| step.name == name) {
            return Ok(step);
        }

        let known = steps.iter().map(|step| step.name.as_str()).chain(["input"]);
        Err(invalid!("unknown step `{name}`{}", suggest(name, known)))
    }

    /// It is an error if there is no such runner.
    pub fn signature(&self, runner: Runner) -> Result<Signature> {
        let config = self.config;
        let mut signature = Signature::default();

        match runner {
            Runner::Named(name) => {
                find(&config.runners(), "agent, team or flow", name)?;
                signature.input = config.flows.get(name).and_then(|flow| flow.input.clone());

                // Citations, or the agent that it hands over to, may change what it gives.
                if let Some(agent) = config.agents.get(name)
                    && agent.knowledge.is_none()
                    && agent.handoffs.is_none()
                {
                    signature.output = Some(agent.output.clone().unwrap_or_else(text_schema));
                }
            }
            Runner::Function(name) => {
                let function = find(&config.functions, "function", name)?;
                signature.input = function.parameters.clone();
                signature.output = Some(function.returns.clone().unwrap_or_else(text_schema));
            }
            Runner::Tool(name) => {
                if let Some(problem) = config.tool_problem(name) {
                    return Err(invalid!("{problem}"));
                }
                if let Some(tool) = config.tools.get(name)
                    && tool.fixed.is_empty()
                {
                    signature.input = tool.parameters.clone();
                }
            }
            Runner::Task(file) if file.ends_with(".toml") => {
                let (spec, _) = Spec::read(Path::new(file), config)?;
                signature.output = Some(spec.schema);
            }

            // A stored task's schema is in the store.
            Runner::Task(_) => {}
        }
        Ok(signature)
    }

    /// The shape of what a template reads at `path`. `reader` is the step that has the template.
    pub fn at(&self, path: &str, reader: Option<&FlowStep>) -> Result<Shape> {
        let mut keys = path.split('.');
        let variable = keys.next().unwrap_or_default();

        let mut shape = match self.of_reserved_name(variable, reader) {
            Some(shape) => shape,
            None => self.of_step(variable, keys.next())?,
        };

        for key in keys {
            shape = field_shape(&shape, key).map_err(|problem| invalid!("`{path}`: {problem}"))?;
        }
        Ok(shape)
    }

    /// The shape of an expression, if it is a plain path to something that exists.
    pub fn of_expression(&self, expression: &str, reader: &FlowStep) -> Option<Shape> {
        let path = plan::without_braces(expression);
        if !plan::is_plain_path(path) {
            return None;
        }

        // A path that leads nowhere is reported where the step's templates are checked.
        self.at(path, Some(reader)).ok()
    }

    /// `None` if `reader` has no variable of that name, apart from the steps.
    fn of_reserved_name(&self, name: &str, reader: Option<&FlowStep>) -> Option<Shape> {
        if name == "input" {
            return Some(shape_of(self.flow.input.clone()));
        }

        let step = reader?;
        match name {
            "output" | "previous" if step.until.is_some() => {
                Some(shape_of(self.output_schema(step)))
            }
            "item" => Some(self.item_of(step.for_each.as_ref()?)),
            "index" if step.for_each.is_some() => Some(Shape::anything()),
            _ => None,
        }
    }

    fn item_of(&self, list: &str) -> Shape {
        let list = self.at(plan::without_braces(list), None);

        match list.as_ref().map(|list| &list.kind) {
            Ok(ShapeKind::List(item)) => item.clone(),
            _ => Shape::anything(),
        }
    }

    /// The shape of `STEP` or of `STEP.KEY`.
    fn of_step(&self, name: &str, key: Option<&str>) -> Result<Shape> {
        let step = self.step_named(name)?;

        match key {
            Some("output") if step.for_each.is_some() => {
                let item = self.output_schema(step).unwrap_or(json!({}));
                Ok(shape_of(Some(schema::list_of(&item))))
            }
            Some("output") => Ok(shape_of(self.output_schema(step))),
            Some("skipped") | None => Ok(Shape::anything()),
            Some(other) => Err(invalid!(
                "a step has no `{other}`; write {name}.output.{other}"
            )),
        }
    }

    /// What one run of `step` gives. If its runner is wrong, that step's own check says so.
    fn output_schema(&self, step: &FlowStep) -> Option<Value> {
        let runner = plan::runner(step).ok()?;
        self.signature(runner).ok()?.output
    }
}

fn field_shape(shape: &Shape, key: &str) -> Result<Shape> {
    match &shape.kind {
        ShapeKind::Object(fields) => match fields.iter().find(|field| field.name == key) {
            Some(field) => Ok(field.shape.clone()),
            None => {
                let suggestion = suggest(key, fields.iter().map(|field| &field.name));
                Err(invalid!("there is no field `{key}`{suggestion}"))
            }
        },
        ShapeKind::Text | ShapeKind::Number | ShapeKind::One(_) => {
            let noun = ValueType::of(shape).map_or("a choice", ValueType::noun);
            Err(invalid!(
                "{noun} has no field `{key}`; give its step an output schema"
            ))
        }
        _ => Ok(Shape::anything()),
    }
}

/// Without a valid schema, the value may be anything. A bad one is reported where it is declared.
pub fn shape_of(schema: Option<Value>) -> Shape {
    match schema.map(Schema::new) {
        Some(Ok(schema)) => schema.shape,
        _ => Shape::anything(),
    }
}

pub fn text_schema() -> Value {
    json!({"type": "string"})
}
