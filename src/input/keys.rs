//! The definition of a table's keys. [`table!`] makes a struct, its reader, the list of known keys and the
//! JSON Schema for editors from one line for each key, so that they cannot drift apart.

use std::ops::RangeInclusive;
use std::str::FromStr;

use serde_json::{Map, Value, json};
use strum::VariantNames;

use super::document::Document;
use super::field::{Field, Section};
use super::{Problem, Source};
use crate::units::{Rate, Size, Time, Unit};

/// Defines structs whose fields are the keys of a table, each as `field: Type = form, "description";`.
///
/// A field is an `Option`, unless `, or DEFAULT` or `, required REMEDY` follows its description.
/// `field as "key"` gives the key another name than the field.
macro_rules! table {
    (@name $field:ident $($key:literal)?) => { [$($key,)? stringify!($field)][0] };
    (@given) => { Some };
    (@given $fallback:expr) => { std::convert::identity };
    (@missing) => { None };
    (@missing $fallback:expr) => { $fallback };
    ($($(#[$attribute:meta])* $visibility:vis struct $name:ident $(<$life:lifetime>)? {$(
        $(#[$doc:meta])* $public:vis $field:ident $(as $key:literal)?: $type:ty = $form:expr, $about:literal
        $(, or $usual:expr)? $(, required $remedy:expr)?;
    )*})*) => {$(
        $(#[$attribute])* $visibility struct $name $(<$life>)? { $($(#[$doc])* $public $field: $type,)* }

        impl<'a> $crate::input::keys::Keys<'a> for $name $(<$life>)? {
            fn keys() -> Vec<$crate::input::keys::KeySpec> {
                vec![$($crate::input::keys::KeySpec::of_field::<_, $type>(
                    table!(@name $field $($key)?),
                    ($form, table!(@given $($usual)? $($remedy)?)),
                    $about,
                    <[&str]>::first(&[$($remedy)?]).is_some(),
                )),*]
            }

            fn read(section: &$crate::input::field::Section<'a>) -> Result<Self, $crate::input::Problem> {
                Ok(Self {$($field: {
                    let name = table!(@name $field $($key)?);
                    match section.get(name) {
                        Some(field) => table!(@given $($usual)? $($remedy)?)($form.read(&field)?),
                        None => table!(@missing $($usual)? $(return Err(section.missing(name, $remedy)))?),
                    }
                }),*})
            }
        }
    )*};
}
pub(crate) use table;

/// A struct that [`table!`] has defined. It may have only some of a table's keys.
pub trait Keys<'a>: Sized {
    fn keys() -> Vec<KeySpec>;
    fn read(section: &Section<'a>) -> Result<Self, Problem>;
}

/// What a table with no key in it gives.
pub fn defaults<T: for<'a> Keys<'a>>() -> Result<T, Problem> {
    T::read(&Field::root(&Source::new("", String::new()), &Document::empty()).section(&[""])?)
}

/// A key as the schema describes it.
#[derive(Clone)]
pub struct KeySpec {
    pub name: &'static str,
    shape: Shape,
    about: &'static str,
    pub is_required: bool,
}

pub fn key(name: &'static str, shape: Shape, about: &'static str) -> KeySpec {
    KeySpec { name, shape, about, is_required: false }
}

impl KeySpec {
    /// The key of a field of [`table!`]. The function only lets the field's type `F` decide the form's.
    pub fn of_field<T, F>(
        name: &'static str,
        form: (ValueForm<T>, fn(T) -> F),
        about: &'static str,
        is_required: bool,
    ) -> Self {
        Self { name, shape: form.0.shape, about, is_required }
    }
}

impl AsRef<str> for KeySpec {
    fn as_ref(&self) -> &str {
        self.name
    }
}

/// What a value may be, as far as an editor can check it.
#[derive(Clone)]
pub enum Shape {
    Text,
    Flag,
    Whole(RangeInclusive<u64>),
    Float(RangeInclusive<f64>),
    /// A number in this range, or text with a unit.
    Quantity(RangeInclusive<f64>, Unit),
    /// A number above 0, or text with a unit.
    Positive(Unit),
    Exactly(u64),
    /// A node's number or name.
    Node,
    OneOf(Vec<&'static str>),
    List(Box<Shape>),
    /// A table, whose keys are made only for the schema.
    Table(fn() -> Vec<KeySpec>),
    /// A table of any keys, which are another program's.
    ForeignTable,
    Either(Vec<Shape>),
}

impl Shape {
    /// A time of `least` or more, once it has been rounded to nanoseconds.
    pub fn time_from(least: Time) -> Self {
        Self::Quantity((least.0 as f64 - 0.5).max(0.0) / 1e9..=Time::LIMIT.as_secs_f64(), Unit::Seconds)
    }

    pub fn list(self) -> Self {
        Self::List(self.into())
    }

    pub fn or_list(self) -> Self {
        Self::Either(vec![self.clone().list(), self])
    }

    /// The unit of the value that the steps of a key lead to, if that is a quantity.
    pub fn unit_at(&self, steps: &[&str]) -> Option<Unit> {
        match (self, steps) {
            (Self::Quantity(_, unit) | Self::Positive(unit), []) => Some(*unit),
            (Self::Either(shapes), _) => shapes.iter().find_map(|shape| shape.unit_at(steps)),
            (Self::List(item), [position, rest @ ..]) if position.parse::<usize>().is_ok() => {
                item.unit_at(rest)
            }
            (Self::Table(keys), [name, rest @ ..]) => {
                keys().iter().find(|key| key.name == *name)?.shape.unit_at(rest)
            }
            _ => None,
        }
    }

    /// The values within `field` that stand for a node. What has another shape than it should is passed over.
    pub fn nodes_in<'a>(&self, field: &Field<'a>) -> Vec<Field<'a>> {
        match self {
            Self::Node => Vec::from_iter(field.scalar().is_ok().then(|| field.clone())),
            Self::Either(shapes) => shapes.iter().flat_map(|shape| shape.nodes_in(field)).collect(),
            Self::List(item) if matches!(field.value(), super::document::Value::List(_)) => {
                field.elements().iter().flat_map(|element| item.nodes_in(element)).collect()
            }
            Self::Table(keys) => keys()
                .iter()
                .filter_map(|key| Some(key.shape.nodes_in(&field.member(key.name)?)))
                .flatten()
                .collect(),
            _ => Vec::new(),
        }
    }

    pub fn schema(&self) -> Value {
        let edge = |it: &f64| if it.fract() == 0.0 { json!(*it as i64) } else { json!(it) };
        let within = |kind: Value, range: &RangeInclusive<f64>| {
            let [least, most] = [range.start(), range.end()].map(edge);
            json!({"type": kind, "minimum": least, "maximum": most})
        };
        match self {
            Self::Text => json!({"type": "string"}),
            Self::ForeignTable => json!({"type": "object"}),
            Self::Flag => json!({"type": "boolean"}),
            Self::Whole(it) if *it.end() == u64::MAX => json!({"type": "integer", "minimum": it.start()}),
            Self::Whole(it) => json!({"type": "integer", "minimum": it.start(), "maximum": it.end()}),
            Self::Float(range) => within(json!("number"), range),
            Self::Quantity(range, _) => within(json!(["number", "string"]), range),
            Self::Positive(_) => json!({"type": ["number", "string"], "exclusiveMinimum": 0}),
            Self::Exactly(value) => json!({"const": value}),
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

type Parse<'a, T> = dyn Fn(&Field<'a>) -> Result<T, Problem> + 'a;

/// A type of value: how it is read, and its shape in the schema.
pub struct ValueForm<'a, T> {
    pub shape: Shape,
    parse: Box<Parse<'a, T>>,
}

impl<'a, T: 'a> ValueForm<'a, T> {
    pub fn new(shape: Shape, parse: impl Fn(&Field<'a>) -> Result<T, Problem> + 'a) -> Self {
        Self { shape, parse: Box::new(parse) }
    }

    pub fn read(&self, field: &Field<'a>) -> Result<T, Problem> {
        (self.parse)(field)
    }

    pub fn and_then<U: 'a>(
        self,
        next: impl Fn(T, &Field<'a>) -> Result<U, Problem> + 'a,
    ) -> ValueForm<'a, U> {
        ValueForm::new(self.shape, move |field| next((self.parse)(field)?, field))
    }

    pub fn map<U: 'a>(self, convert: impl Fn(T) -> U + 'a) -> ValueForm<'a, U> {
        self.and_then(move |value, _| Ok(convert(value)))
    }

    /// Keeps the field with its value, for checks that need other keys.
    pub fn placed(self) -> ValueForm<'a, (T, Field<'a>)> {
        self.and_then(|value, field| Ok((value, field.clone())))
    }

    /// Refuses the values that are `wrong`.
    pub fn unless(self, wrong: fn(&T) -> bool, cause: &'static str, remedy: &'static str) -> Self {
        self.and_then(move |value, field| field.refuse_if(wrong(&value), cause, remedy).map(|()| value))
    }

    /// A list of such values, or a single one.
    pub fn or_list(self) -> ValueForm<'a, Vec<T>> {
        ValueForm::new(self.shape.or_list(), move |field| field.elements().iter().map(&self.parse).collect())
    }

    pub fn or_table(self, table: Self) -> Self {
        let parse = move |it: &Field<'a>| if it.is_table() { (table.parse)(it) } else { (self.parse)(it) };
        Self::new(Shape::Either(vec![self.shape, table.shape]), parse)
    }
}

/// A value that is left for later, since it takes the plan or other keys to read it.
pub fn unread<'a>(shape: Shape) -> ValueForm<'a, Field<'a>> {
    ValueForm::new(shape, |field| Ok(field.clone()))
}

pub fn flag<'a>() -> ValueForm<'a, bool> {
    ValueForm::new(Shape::Flag, Field::flag)
}

pub fn whole<'a, T: TryFrom<u64> + 'a>(range: RangeInclusive<u64>) -> ValueForm<'a, T> {
    ValueForm::new(Shape::Whole(range.clone()), move |field| {
        field.whole_in(range.clone())?.try_into().map_err(|_| field.problem("out of range", "give less"))
    })
}

pub fn float<'a>(range: RangeInclusive<f64>) -> ValueForm<'a, f64> {
    ValueForm::new(Shape::Float(range.clone()), move |field| field.float(range.clone()))
}

pub fn chance<'a>() -> ValueForm<'a, f64> {
    let number = ValueForm::new(Shape::Float(0.0..=1.0), |field| Ok(field.decimal()?.to_f64()));
    number.unless(|&chance| chance > 1.0, "above 1", "give a chance from 0 to 1, such as 0.1 for 10%")
}

pub fn time<'a>() -> ValueForm<'a, Time> {
    ValueForm::new(Shape::time_from(Time::ZERO), Field::time)
}

/// A time of `least` or more. A shorter one is refused in these words.
pub fn time_from<'a>(least: Time, cause: &'static str, remedy: &'static str) -> ValueForm<'a, Time> {
    let form = ValueForm::new(Shape::time_from(least), Field::time);
    form.and_then(move |time, field| field.refuse_if(time < least, cause, remedy).map(|()| time))
}

/// A time above 0.
pub fn span<'a>() -> ValueForm<'a, Time> {
    time_from(Time::TICK, "is 0", "give a longer time")
}

pub const ANY_COUNT: RangeInclusive<u64> = 0..=u64::MAX;
pub const ANY_SIZE: RangeInclusive<u64> = 0..=Size::LIMIT.0;

pub fn size<'a>(bytes: RangeInclusive<u64>) -> ValueForm<'a, Size> {
    let shape = Shape::Quantity(*bytes.start() as f64..=*bytes.end() as f64, Unit::Bytes);
    ValueForm::new(shape, move |field| field.size_in(bytes.clone()))
}

pub fn rate<'a>() -> ValueForm<'a, Rate> {
    ValueForm::new(Shape::Positive(Unit::BitsPerSecond), Field::rate)
}

pub fn one_of<'a>(names: &'static [&'static str]) -> ValueForm<'a, &'a str> {
    ValueForm::new(Shape::OneOf(names.to_vec()), |field| field.one_of(names))
}

/// A variant of an enum, by the name that `strum` gives it.
pub fn variant<'a, T: VariantNames + FromStr + 'a>() -> ValueForm<'a, T> {
    one_of(T::VARIANTS).and_then(|name, field| name.parse().map_err(|_| field.problem("unknown", "")))
}

/// A table that has the keys of `T`, and no others.
pub fn table_of<'a, T: Keys<'a> + 'a>() -> ValueForm<'a, T> {
    ValueForm::new(Shape::Table(T::keys), |field| T::read(&field.section(&T::keys())?))
}

/// Tables written as `[[key]]`, which are left for later once their keys are seen to be known.
pub fn sections<'a>(keys: fn() -> Vec<KeySpec>) -> ValueForm<'a, Vec<Section<'a>>> {
    ValueForm::new(Shape::Table(keys).or_list(), move |field| field.sections(&keys()))
}

/// A table of another program's keys, as JSON.
pub fn json_table<'a>() -> ValueForm<'a, Value> {
    ValueForm::new(Shape::ForeignTable, |field| {
        field.refuse_if(
            !field.is_table(),
            "this is not a table",
            "write its keys under a heading in square brackets",
        )?;
        json_of(field)
    })
}

fn json_of(field: &Field) -> Result<Value, Problem> {
    use super::document::Value::{Boolean, List, Number, Table, Text};
    Ok(match field.value() {
        Number(text) => serde_json::from_str(text)
            .map_err(|_| field.problem("JSON has no such number", "give a plain one"))?,
        Text(text) => json!(text),
        Boolean(flag) => json!(flag),
        List(_) => field.elements().iter().map(json_of).collect::<Result<_, _>>()?,
        Table(members) => {
            let member = |(name, member): (&String, Field)| {
                let is_bare = !name.is_empty()
                    && name.chars().all(|it| it.is_ascii_alphanumeric() || "_-".contains(it));
                member.refuse_if(!is_bare, "this is not a plain name", "use letters, digits, _ and -")?;
                Ok((name.clone(), json_of(&member)?))
            };
            Value::Object(
                members
                    .iter()
                    .map(|it| &it.0)
                    .zip(field.members())
                    .map(member)
                    .collect::<Result<_, Problem>>()?,
            )
        }
    })
}
