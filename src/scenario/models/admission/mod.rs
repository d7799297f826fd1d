//! What a node with limited storage drops. Without a model it is the newcomer: drop-tail.

mod lowest_priority;
mod oldest;
pub mod random_early;

use super::{Factory, Random};
use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Key, Shape, key};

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

pub fn node_keys() -> Vec<Key> {
    vec![
        key("drop", Shape::one_of(&NAMES), "What goes when the storage is full"),
        key("early_drop", Shape::Table(random_early::keys), "Settings of random early drop"),
    ]
}

pub fn read(node: &Section) -> Result<Option<Factory<dyn DropPolicy>>, Problem> {
    let name = node.read("drop", |field| field.one_of(&NAMES))?.unwrap_or("tail");
    node.only_if(name == "random-early", &["early_drop"], r#"drop = "random-early""#)?;
    node.only_if(node.get("storage").or(node.get("bundles")).is_some(), &["drop"], "`storage` or `bundles`")?;
    Ok(match name {
        "oldest" => Some(Factory::new(|| Box::new(oldest::Oldest) as _)),
        "lowest-priority" => Some(Factory::new(|| Box::new(lowest_priority::LowestPriority) as _)),
        "random-early" => Some(random_early::read(node)?),
        _ => None,
    })
}
