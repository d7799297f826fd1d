//! Which of a link's five queues goes next. Without a model it is the highest priority.

mod adaptive;
mod rate_based;
mod round_robin;

use super::{Factory, PRIORITIES};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::units::{Size, Time};

const NAMES: [&str; 4] = ["priority", "round-robin", "rate-based", "adaptive"];

/// The first bundle of one priority that fits the link.
#[derive(Clone, Copy)]
pub struct Head {
    pub size: Size,
    pub waited: Time,
}

/// By priority; at least one is there.
pub type Heads = [Option<Head>; PRIORITIES];

pub trait Scheduler {
    /// Gives the priority that is then sent. Picking the only one twice must leave the same state
    /// as picking it once, so that the laps of a routing loop can be skipped.
    fn pick(&mut self, heads: &Heads) -> usize;
}

fn waiting(heads: &Heads) -> impl DoubleEndedIterator<Item = (usize, Head)> + Clone {
    heads.iter().enumerate().filter_map(|(priority, head)| Some((priority, (*head)?)))
}

pub fn node_keys() -> Vec<Key> {
    vec![
        key("scheduler", Shape::one_of(&NAMES), "Which queue goes next"),
        key("shares", Shape::Positive.list(), "Of the priorities 0 to 4"),
        key("ageing", Shape::Quantity, "The wait that is worth one priority to the adaptive scheduler"),
    ]
}

pub fn read(node: &Section) -> Result<Option<Factory<dyn Scheduler>>, Problem> {
    let name = node.read("scheduler", |field| field.one_of(&NAMES))?.unwrap_or("priority");
    // Unused ones are no error, so that a study can sweep `scheduler` alone.
    let shares = node.read("shares", read_shares)?.unwrap_or([1.0, 2.0, 3.0, 4.0, 5.0]);
    let ageing = node.read("ageing", Field::span)?.unwrap_or(Time::SECOND);
    Ok(match name {
        "round-robin" => Some(Factory::new(|| Box::<round_robin::RoundRobin>::default() as _)),
        "rate-based" => Some(Factory::new(move || Box::new(rate_based::RateBased::new(shares)) as _)),
        "adaptive" => Some(Factory::new(move || Box::new(adaptive::Adaptive::new(shares, ageing)) as _)),
        _ => None,
    })
}

fn read_shares(field: &Field) -> Result<[f64; PRIORITIES], Problem> {
    let shares =
        field.elements().iter().map(|share| share.float(1e-6..=1e6)).collect::<Result<Vec<_>, _>>()?;
    let remedy = "give one for each priority from 0 to 4, such as [1, 2, 3, 4, 5]";
    shares.try_into().map_err(|_| field.problem("these are not five shares", remedy))
}
