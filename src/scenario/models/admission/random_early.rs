//! Random early drop: the fuller the storage has been of late, the likelier a newcomer is dropped.

use super::DropPolicy;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::{Factory, Random, happens};

#[derive(Clone, Copy)]
struct RandomEarly {
    min: f64,
    max: f64,
    chance: f64,
    weight: f64,
    average: f64,
}

pub fn keys() -> Vec<Key> {
    vec![
        key("min", Shape::Chance, "The mean fill at which drops begin"),
        key("max", Shape::Chance, "The mean fill from which all are dropped"),
        key("chance", Shape::Chance, "Of a drop just below `max`"),
        key("weight", Shape::Chance, "Of each arrival in the mean fill"),
    ]
}

pub fn read(node: &Section) -> Result<Factory<dyn DropPolicy>, Problem> {
    let mut model = RandomEarly { min: 0.25, max: 0.75, chance: 0.1, weight: 0.02, average: 0.0 };
    if let Some(keys) = node.table("early_drop", &keys())? {
        model.min = keys.read("min", Field::chance)?.unwrap_or(model.min);
        model.max = keys.read("max", Field::chance)?.unwrap_or(model.max);
        model.chance = keys.read("chance", Field::chance)?.unwrap_or(model.chance);
        model.weight = keys.read("weight", |field| field.float(1e-9..=1.0))?.unwrap_or(model.weight);
        if model.min >= model.max {
            return Err(keys
                .field()
                .problem("`min` is not below `max`", "give shares such as 0.25 and 0.75"));
        }
    }
    Ok(Factory::new(move || Box::new(model) as _))
}

impl DropPolicy for RandomEarly {
    fn drops_early(&self) -> bool {
        true
    }

    fn refuses(&mut self, fill: f64, random: &mut Random) -> bool {
        self.average += self.weight * (fill - self.average);
        let excess = (self.average - self.min) / (self.max - self.min);
        excess >= 1.0 || (excess > 0.0 && happens(self.chance * excess, random))
    }
}
