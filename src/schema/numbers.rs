//! Checks `minimum`, `maximum`, their exclusive forms and `multipleOf` on all of a number's digits.
//!
//! Without its feature `arbitrary-precision`, jsonschema rounds the schema's own number to a float.
//! It would accept 0.1000000000000000000001 under `maximum: 0.1`, and panic under
//! `multipleOf: 1e-400`. So these keywords replace its own.

use jsonschema::{Keyword, ValidationError, ValidationOptions};
use jsonschema_value::numeric::bignum::Decimal;
use serde_json::{Map, Number, Value};

/// How a number must relate to the one in the schema.
#[derive(Clone, Copy)]
enum Relation {
    AtLeast,
    AtMost,
    Above,
    Below,
    MultipleOf,
}

const KEYWORDS: [(&str, Relation); 5] = [
    ("minimum", Relation::AtLeast),
    ("maximum", Relation::AtMost),
    ("exclusiveMinimum", Relation::Above),
    ("exclusiveMaximum", Relation::Below),
    ("multipleOf", Relation::MultipleOf),
];

pub fn with_exact_keywords(mut options: ValidationOptions<'_>) -> ValidationOptions<'_> {
    for (name, relation) in KEYWORDS {
        options = options.with_keyword(name, move |schema, limit, _| {
            Ok(compile(relation.in_schema(schema), limit))
        });
    }
    options
}

fn compile(relation: Relation, limit: &Value) -> Box<dyn for<'i> Keyword<'i>> {
    match limit {
        Value::Number(limit) => Box::new(NumberCheck {
            relation,
            limit: decimal(limit),
            written_limit: limit.clone(),
        }),
        // The meta-schema allows nothing else but draft 4's flags.
        _ => Box::new(NoCheck),
    }
}

fn decimal(number: &Number) -> Decimal {
    Decimal::parse(&number.to_string())
}

impl Relation {
    /// In draft 4, `exclusiveMinimum: true` is a flag that changes `minimum`, and so for `maximum`.
    fn in_schema(self, schema: &Map<String, Value>) -> Self {
        let has_flag = |name| schema.get(name) == Some(&Value::Bool(true));
        match self {
            Self::AtLeast if has_flag("exclusiveMinimum") => Self::Above,
            Self::AtMost if has_flag("exclusiveMaximum") => Self::Below,
            _ => self,
        }
    }
}

struct NumberCheck {
    relation: Relation,
    limit: Decimal,
    written_limit: Number,
}

impl<'i> Keyword<'i> for NumberCheck {
    fn is_valid(&self, value: &'i Value) -> bool {
        let Value::Number(number) = value else {
            return true;
        };

        let number = decimal(number);
        match self.relation {
            Relation::AtLeast => number >= self.limit,
            Relation::AtMost => number <= self.limit,
            Relation::Above => number > self.limit,
            Relation::Below => number < self.limit,
            Relation::MultipleOf => number.is_multiple_of(&self.limit),
        }
    }

    fn validate(&self, value: &'i Value) -> Result<(), ValidationError<'i>> {
        if self.is_valid(value) {
            return Ok(());
        }

        let complaint = match self.relation {
            Relation::AtLeast => "must be at least",
            Relation::AtMost => "must be at most",
            Relation::Above => "must be above",
            Relation::Below => "must be below",
            Relation::MultipleOf => "is not a multiple of",
        };
        let message = format!("{complaint} {}", self.written_limit);
        Err(ValidationError::custom(message))
    }
}

/// A keyword that checks nothing by itself.
struct NoCheck;

impl<'i> Keyword<'i> for NoCheck {
    fn is_valid(&self, _: &'i Value) -> bool {
        true
    }

    fn validate(&self, _: &'i Value) -> Result<(), ValidationError<'i>> {
        Ok(())
    }
}
