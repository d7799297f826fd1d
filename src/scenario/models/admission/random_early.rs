//! Random early drop: the fuller the storage has been of late, the likelier a newcomer is dropped.

use super::DropPolicy;
use crate::input::keys::{ValueForm, chance, float, table, table_of};
use crate::scenario::models::{Factory, Random, happens};

table! {
    #[derive(Clone, Copy)]
    pub struct RandomEarly {
        min: f64 = chance(), "The mean fill at which drops begin", or 0.25;
        max: f64 = chance(), "The mean fill from which all are dropped", or 0.75;
        chance: f64 = chance(), "Of a drop just below `max`", or 0.1;
        weight: f64 = float(1e-9..=1.0), "Of each arrival in the mean fill", or 0.02;
    }
}

impl RandomEarly {
    pub fn form<'a>() -> ValueForm<'a, Self> {
        let remedy = "give shares such as 0.25 and 0.75";
        table_of::<Self>().unless(|it| it.min >= it.max, "`min` is not below `max`", remedy)
    }

    pub fn factory(self) -> Factory<dyn DropPolicy> {
        Factory::new(move || Box::new(MeanFill(self, 0.0)) as _)
    }
}

/// Random early drop at work, with the mean fill so far.
struct MeanFill(RandomEarly, f64);

impl DropPolicy for MeanFill {
    fn drops_early(&self) -> bool {
        true
    }

    fn refuses(&mut self, fill: f64, random: &mut Random) -> bool {
        let Self(RandomEarly { min, max, chance, weight }, average) = self;
        *average += *weight * (fill - *average);
        let excess = (*average - *min) / (*max - *min);
        excess >= 1.0 || (excess > 0.0 && happens(*chance * excess, random))
    }
}
