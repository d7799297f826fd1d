//! What a node with limited storage drops. Without a model it is the newcomer: drop-tail.

mod random_early;

pub use random_early::RandomEarly;

use super::{Factory, Random};
use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Keys, defaults, one_of, table};

const NAMES: [&str; 4] = ["tail", "oldest", "lowest-priority", "random-early"];

pub trait DropPolicy {
    /// Whether it may refuse a bundle for which there is room.
    fn drops_early(&self) -> bool {
        false
    }

    /// Whether to drop a newcomer even if it fits. `fill` is the share of the storage in use.
    fn refuses(&mut self, _fill: f64, _random: &mut Random) -> bool {
        false
    }

    /// A newcomer that does not fit may push out waiting bundles of less worth. `order` rises with
    /// the time of creation.
    fn worth(&self, _priority: u8, _order: u32) -> Option<u64> {
        None
    }
}

/// Makes room by dropping the bundles that this function of their priority and order gives the least worth.
struct PushOut(fn(u8, u32) -> u64);

impl DropPolicy for PushOut {
    fn worth(&self, priority: u8, order: u32) -> Option<u64> {
        Some(self.0(priority, order))
    }
}

table! {
    pub struct AdmissionKeys<'a> {
        drop: &'a str = one_of(&NAMES), "What goes when the storage is full", or "tail";
        early_drop: Option<RandomEarly> = RandomEarly::form(), "Settings of random early drop";
    }
}

pub fn read(node: &Section) -> Result<Option<Factory<dyn DropPolicy>>, Problem> {
    let AdmissionKeys { drop, early_drop } = Keys::read(node)?;
    node.only_if(drop == "random-early", &["early_drop"], r#"drop = "random-early""#)?;
    node.only_if(node.get("storage").or(node.get("bundles")).is_some(), &["drop"], "`storage` or `bundles`")?;
    let push_out = |worth: fn(u8, u32) -> u64| Some(Factory::new(move || Box::new(PushOut(worth)) as _));
    Ok(match drop {
        "oldest" => push_out(|_, order| order.into()),
        "lowest-priority" => push_out(|priority, order| u64::from(priority) << 32 | u64::from(!order)),
        "random-early" => Some(early_drop.map_or_else(defaults, Ok)?.factory()),
        _ => None,
    })
}
