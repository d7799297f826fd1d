//! The definition of a key. A table's reader accepts the keys that are defined beside it, and the JSON
//! Schema for editors is made from the same definitions.

use serde_json::{Map, Value, json};

#[derive(Clone)]
pub struct Key {
    pub name: &'static str,
    shape: Shape,
    about: &'static str,
    is_required: bool,
}

/// What a value may be, as far as an editor can check it.
#[derive(Clone)]
pub enum Shape {
    Text,
    Flag,
    /// A number, or text with a unit.
    Quantity,
    Whole,
    WholeUpTo(u64),
    Exactly(u64),
    Positive,
    Chance,
    /// A number or a name.
    Node,
    OneOf(Vec<&'static str>),
    List(Box<Shape>),
    /// Its keys are made only for the schema.
    Table(fn() -> Vec<Key>),
    Either(Vec<Shape>),
}

pub fn key(name: &'static str, shape: Shape, about: &'static str) -> Key {
    Key { name, shape, about, is_required: false }
}

impl Key {
    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }
}

impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        self.name
    }
}

impl Shape {
    pub fn one_of(names: &[&'static str]) -> Self {
        Self::OneOf(names.to_vec())
    }

    pub fn list(self) -> Self {
        Self::List(self.into())
    }

    pub fn or_list(self) -> Self {
        Self::Either(vec![self.clone().list(), self])
    }

    /// Written as `[[key]]`.
    pub fn tables(keys: fn() -> Vec<Key>) -> Self {
        Self::Table(keys).or_list()
    }

    pub fn schema(&self) -> Value {
        match self {
            Self::Text => json!({"type": "string"}),
            Self::Flag => json!({"type": "boolean"}),
            Self::Quantity => json!({"type": ["number", "string"], "minimum": 0}),
            Self::Whole => json!({"type": "integer", "minimum": 0}),
            Self::WholeUpTo(most) => json!({"type": "integer", "minimum": 0, "maximum": most}),
            Self::Exactly(value) => json!({"const": value}),
            Self::Positive => json!({"type": "number", "exclusiveMinimum": 0}),
            Self::Chance => json!({"type": "number", "minimum": 0, "maximum": 1}),
            Self::Node => json!({"type": ["integer", "string"], "minimum": 0}),
            Self::OneOf(names) => json!({"enum": names}),
            Self::List(item) => json!({"type": "array", "items": item.schema()}),
            Self::Either(shapes) => json!({"anyOf": shapes.iter().map(Self::schema).collect::<Vec<_>>()}),
            Self::Table(keys) => {
                let keys = keys();
                let required: Vec<_> =
                    keys.iter().filter(|key| key.is_required).map(|key| key.name).collect();
                let described = keys.iter().map(|key| {
                    let mut schema = key.shape.schema();
                    schema["description"] = key.about.into();
                    (key.name.to_owned(), schema)
                });
                json!({"type": "object", "additionalProperties": false, "required": required, "properties": Map::from_iter(described)})
            }
        }
    }
}
