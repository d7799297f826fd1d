//! TCP on one link, packet by packet. The link's bundles follow each other in one connection, which lasts
//! until the link goes down.

mod connection;
mod pipe;
mod receiver;
mod scoreboard;
mod sender;
mod settings;
mod stream;
mod timer;

use rustc_hash::FxHashMap;

use super::{Channel, ConvergenceLayer, Step};
use crate::plan::LinkIndex;
use crate::scenario::models::{Purpose, stream};
use crate::units::Size;
use connection::{Connection, EarlyDrop};
pub use settings::Settings;

struct Tcp {
    settings: Settings,
    seed: u64,
    connections: FxHashMap<LinkIndex, Connection>,
    early_drops: FxHashMap<LinkIndex, EarlyDrop>,
}

impl ConvergenceLayer for Tcp {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool {
        channel.has_way_back(link)
    }

    fn begin(&mut self, channel: &mut dyn Channel, link: LinkIndex, size: Size) {
        let Some(back) = channel.way_back(link) else { return };
        let connect = || Connection::new(&self.settings, link, back);
        self.connections.entry(link).or_insert_with(connect).append(size);
    }

    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step {
        let early_drop = self.early_drops.entry(link).or_insert_with(|| {
            let random = stream(self.seed, Purpose::SegmentDrops, channel.ends(link).map(|(_, id)| id), 0);
            Some((self.settings.early_drop.as_ref()?.make(), random))
        });
        self.connections.get_mut(&link).map_or(Step::Done, |connection| connection.step(channel, early_drop))
    }

    fn end(&mut self, _channel: &mut dyn Channel, link: LinkIndex) -> Size {
        if self.connections.get(&link).is_some_and(Connection::is_idle) {
            return Size(0);
        }
        self.connections.remove(&link).map_or(Size(0), |connection| connection.acknowledged())
    }

    fn takes_more(&self, link: LinkIndex) -> bool {
        self.connections.get(&link).is_some_and(Connection::takes_more)
    }

    fn withdraw(&mut self, link: LinkIndex, position: usize) {
        self.connections.entry(link).and_modify(|connection| connection.withdraw(position));
    }

    fn disconnect(&mut self, link: LinkIndex) {
        self.connections.remove(&link);
    }
}
