//! How large a source's bundles are. Each law is one line, so they share a file.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Random, exponential};
use crate::input::Problem;
use crate::input::field::Field;
use crate::input::keys::{ANY_SIZE, Keys, Shape, ValueForm, float, one_of, size, table};
use crate::units::Size;

const NAMES: [&str; 4] = ["uniform", "exponential", "normal", "pareto"];

table! {
    struct LawKeys<'a> {
        distribution: &'a str = one_of(&NAMES),
            "The law", required &format!("give one of {}", NAMES.join(", "));
        mean: Option<Size> = size(ANY_SIZE), "Before `min` and `max` cut it";
        min: Size = size(ANY_SIZE), "The smallest", or Size(0);
        max: Option<Size> = size(ANY_SIZE), "The largest";
        deviation: Option<Size> = size(ANY_SIZE), "Of the normal law";
        shape: f64 = float(1.01..=100.0), "Of the Pareto law; 1.5 by default", or 1.5;
    }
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

    pub fn form<'a>() -> ValueForm<'a, Self> {
        let listed =
            size(ANY_SIZE).or_list().unless(Vec::is_empty, "the list is empty", "give at least one size");
        listed.map(Self::one_of).or_table(ValueForm::new(Shape::Table(LawKeys::keys), Self::read_law))
    }

    fn read_law(field: &Field) -> Result<Self, Problem> {
        let keys = field.section(&LawKeys::keys())?;
        let LawKeys { distribution: name, mean, min, max, deviation, shape } = Keys::read(&keys)?;
        keys.only_if(name == "normal", &["deviation"], r#"distribution = "normal""#)?;
        keys.only_if(name == "pareto", &["shape"], r#"distribution = "pareto""#)?;
        keys.only_if(name != "uniform", &["mean"], "another distribution; this one takes `min` and `max`")?;
        keys.refuse_if(max.is_some_and(|max| min > max), "`min` is above `max`", "swap them")?;
        let bytes = |size: Option<Size>, key| {
            size.map(|it| it.0 as f64).ok_or_else(|| keys.missing(key, "give a size"))
        };
        let law = match name {
            "uniform" => bytes(max, "max").map(|_| Law::Uniform)?,
            "exponential" => Law::Exponential { mean: bytes(mean, "mean")? },
            "normal" => Law::Normal { mean: bytes(mean, "mean")?, deviation: bytes(deviation, "deviation")? },
            _ => Law::Pareto { least: bytes(mean, "mean")? * (shape - 1.0) / shape, shape },
        };
        Ok(Self { law, min, max: max.unwrap_or(Size::LIMIT) })
    }

    /// The size of every bundle, if all are alike.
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
