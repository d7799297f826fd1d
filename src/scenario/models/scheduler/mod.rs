//! Which of a link's five queues goes next. Without a model it is the highest priority.

mod rate_based;

use super::{Factory, PRIORITIES};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, Shape, ValueForm, one_of, span, table};
use crate::units::{Size, Time};
use rate_based::{Adaptive, RateBased};

const NAMES: [&str; 4] = ["priority", "round-robin", "rate-based", "adaptive"];
const SHARES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

/// The first bundle of one priority that fits the link.
#[derive(Clone, Copy)]
pub struct Head {
    pub size: Size,
    pub waited: Time,
}

/// The head of each priority's queue. At least one is there.
pub type Heads = [Option<Head>; PRIORITIES];

pub trait Scheduler {
    /// Gives the priority that is then sent. Picking the only one twice must leave the same state
    /// as picking it once, so that the laps of a routing loop can be skipped.
    fn pick(&mut self, heads: &Heads) -> usize;
}

fn waiting(heads: &Heads) -> impl DoubleEndedIterator<Item = (usize, Head)> + Clone {
    heads.iter().enumerate().filter_map(|(priority, head)| Some((priority, (*head)?)))
}

/// One bundle from each queue in turn, from the highest priority down.
#[derive(Default)]
struct RoundRobin {
    last: usize,
}

impl Scheduler for RoundRobin {
    fn pick(&mut self, heads: &Heads) -> usize {
        let downwards = || waiting(heads).rev().map(|(priority, _)| priority);
        self.last = downwards().find(|&priority| priority < self.last).or(downwards().next()).unwrap_or(0);
        self.last
    }
}

table! {
    /// The keys of a scheduler. Unused ones are no error, so that a study can sweep `scheduler` alone.
    pub struct SchedulerKeys<'a> {
        scheduler: &'a str = one_of(&NAMES), "Which queue goes next", or "priority";
        shares: [f64; PRIORITIES] = ValueForm::new(Shape::Float(SHARES).list(), read_shares),
            "Of the priorities 0 to 4", or [1.0, 2.0, 3.0, 4.0, 5.0];
        ageing: Time = span(),
            "The wait that is worth one priority to the adaptive scheduler", or Time::SECOND;
    }
}

pub fn read(node: &Section) -> Result<Option<Factory<dyn Scheduler>>, Problem> {
    let SchedulerKeys { scheduler, shares, ageing } = Keys::read(node)?;
    let accounts = move || RateBased::new(shares);
    Ok(match scheduler {
        "round-robin" => Some(Factory::new(|| Box::<RoundRobin>::default() as _)),
        "rate-based" => Some(Factory::new(move || Box::new(accounts()) as _)),
        "adaptive" => Some(Factory::new(move || Box::new(Adaptive { accounts: accounts(), ageing }) as _)),
        _ => None,
    })
}

fn read_shares(field: &Field) -> Result<[f64; PRIORITIES], Problem> {
    let shares = field.elements().iter().map(|share| share.float(SHARES)).collect::<Result<Vec<_>, _>>()?;
    let remedy = "give one for each priority from 0 to 4, such as [1, 2, 3, 4, 5]";
    shares.try_into().map_err(|_| field.problem("these are not five shares", remedy))
}
