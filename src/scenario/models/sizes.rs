//! How large a source's bundles are. Each law is one line, so they share a file.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Random, exponential};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::units::Size;

const NAMES: [&str; 4] = ["uniform", "exponential", "normal", "pareto"];

fn keys() -> Vec<Key> {
    vec![
        key("distribution", Shape::one_of(&NAMES), "The law").required(),
        key("mean", Shape::Quantity, "Before `min` and `max` cut it"),
        key("min", Shape::Quantity, "The smallest"),
        key("max", Shape::Quantity, "The largest"),
        key("deviation", Shape::Quantity, "Of the normal law"),
        key("shape", Shape::Positive, "Of the Pareto law; 1.5 by default"),
    ]
}

pub fn shape() -> Shape {
    Shape::Either(vec![Shape::Quantity.or_list(), Shape::Table(keys)])
}

#[derive(Clone, Debug)]
enum Law {
    OneOf(Vec<Size>),
    Uniform,
    Exponential { mean: f64 },
    Normal { mean: f64, deviation: f64 },
    Pareto { least: f64, shape: f64 },
}

#[derive(Clone, Debug)]
pub struct Sizes {
    law: Law,
    min: Size,
    max: Size,
}

impl Sizes {
    pub fn one_of(sizes: Vec<Size>) -> Self {
        Self { law: Law::OneOf(sizes), min: Size(0), max: Size::LIMIT }
    }

    pub fn read(field: &Field) -> Result<Self, Problem> {
        if !field.is_table() {
            let sizes = field.elements().iter().map(Field::size).collect::<Result<Vec<_>, _>>()?;
            let none = || field.problem("the list is empty", "give at least one size");
            return Some(sizes).filter(|sizes| !sizes.is_empty()).map(Self::one_of).ok_or_else(none);
        }
        let keys = field.section(&keys())?;
        let name =
            keys.require("distribution", &format!("give one of {}", NAMES.join(", ")))?.one_of(&NAMES)?;
        keys.only_if(name == "normal", &["deviation"], r#"distribution = "normal""#)?;
        keys.only_if(name == "pareto", &["shape"], r#"distribution = "pareto""#)?;
        keys.only_if(name != "uniform", &["mean"], "another distribution; this one takes `min` and `max`")?;
        let min = keys.read("min", Field::size)?.unwrap_or(Size(0));
        let max = keys.read("max", Field::size)?.unwrap_or(Size::LIMIT);
        if min > max {
            return Err(field.problem("`min` is above `max`", "swap them"));
        }
        Ok(Self { law: read_law(name, &keys)?, min, max })
    }

    /// `None` unless all are alike.
    pub fn fixed(&self) -> Option<Size> {
        if let Law::OneOf(sizes) = &self.law { (sizes.len() == 1).then(|| sizes[0]) } else { None }
    }

    pub fn draw(&self, random: &mut Random) -> Size {
        let bytes = match self.law {
            Law::OneOf(ref sizes) => return sizes[random.random_range(0..sizes.len())],
            Law::Uniform => return Size(random.random_range(self.min.0..=self.max.0)),
            Law::Exponential { mean } => mean * exponential(random),
            Law::Normal { mean, deviation } => mean + deviation * random.sample::<f64, _>(StandardNormal),
            Law::Pareto { least, shape } => least * (exponential(random) / shape).exp(),
        };
        Size(bytes.round() as u64).clamp(self.min, self.max)
    }
}

fn read_law(name: &str, keys: &Section) -> Result<Law, Problem> {
    let bytes = |key| Ok::<_, Problem>(keys.require(key, "give a size")?.size()?.0 as f64);
    Ok(match name {
        "uniform" => bytes("max").map(|_| Law::Uniform)?,
        "exponential" => Law::Exponential { mean: bytes("mean")? },
        "normal" => Law::Normal { mean: bytes("mean")?, deviation: bytes("deviation")? },
        _ => {
            let shape = keys.read("shape", |field| field.float(1.01..=100.0))?.unwrap_or(1.5);
            Law::Pareto { least: bytes("mean")? * (shape - 1.0) / shape, shape }
        }
    })
}
