//! Contact plans: as written, and as the links that they make.

mod confidence;
mod draft;
mod format;
mod network;
mod options;
mod read;
#[cfg(test)]
mod tests;
mod text;
mod timeline;
pub mod write;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

pub use confidence::Confidences;
pub use draft::{ipn_number, number_names};
pub use format::Format;
pub use network::{Link, LinkIndex, Names, Network, NodeIndex, NodePair, label};
pub use options::{IpnNames, ReadFlags, ReadOptions};
pub use read::hdtn;
pub use read::one::host_number;
pub use text::{cells, columns, spelling, words};
pub use timeline::{Segment, Timeline, Volume, parts_outside};

use crate::input::{Problem, Source};
use crate::units::{NodeId, Rate, Time};

pub const FILE_LIMIT_MIB: u64 = 512;

/// The end of a contact that has none: the latest time that HDTN and ION can hold.
pub const FOREVER: Time = Time::seconds(i32::MAX as u64);

/// A one-way chance to send, over `[start, end)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contact {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub end: Time,
    pub rate: Rate,
    /// One-way light time.
    pub owlt: Time,
}

impl Contact {
    pub fn is_empty(&self) -> bool {
        self.end <= self.start
    }

    pub fn is_in_whole_seconds(&self) -> bool {
        [self.start, self.end, self.owlt].into_iter().all(Time::is_whole_seconds)
    }

    pub fn pair(&self) -> (NodeId, NodeId) {
        (self.from, self.to)
    }
}

#[derive(Debug)]
pub struct ContactPlan {
    pub source: Source,
    pub format: Format,
    /// Every entry in the file's order, the empty ones too.
    pub contacts: Vec<Contact>,
    /// The offset in the source of each of the `contacts`.
    pub offsets: Vec<usize>,
    /// The Unix time that is time 0, if the file has dates or Unix times.
    pub origin: Option<Time>,
    /// The chance of failure of each contact that may fail, by its offset.
    pub failure_chances: HashMap<usize, f64>,
    /// Contacts that the file has, but that are no part of what a router is told.
    pub opportunities: Vec<Contact>,
    /// The link type of each contact that has one, by its offset.
    pub link_types: HashMap<usize, String>,
    pub network: Arc<Network>,
    pub warnings: Vec<Problem>,
}

impl ContactPlan {
    pub fn load(path: &Path, options: &ReadOptions) -> Result<Self, Problem> {
        Self::parse(Source::read(path, FILE_LIMIT_MIB)?, options)
    }

    pub fn parse(source: Source, options: &ReadOptions) -> Result<Self, Problem> {
        let (format, draft) = read::read(&source, options)?;
        let plan = draft.finish(format)?;
        Ok(Self { source, ..plan })
    }

    pub fn of_hdtn_text(name: &str, text: String) -> Result<Self, Problem> {
        Self::parse(Source::new(name, text), &ReadOptions::of(Format::Hdtn))
    }

    /// Each contact with the type of its link, which is empty if it has none.
    pub fn typed_contacts(&self) -> impl Iterator<Item = (&Contact, &str)> + Clone {
        self.contacts
            .iter()
            .zip(&self.offsets)
            .map(|(contact, offset)| (contact, self.link_types.get(offset).map_or("", String::as_str)))
    }

    /// Whether any node has a name such as `ipn:10.0`.
    pub fn has_ipn_names(&self) -> bool {
        self.network.names.values().any(|name| ipn_number(name).is_some())
    }

    /// When the last contact has ended and its bundles have landed. Endless contacts count only
    /// if they would otherwise get no time: then for a day.
    pub fn end(&self) -> Time {
        let carrying = || self.contacts.iter().filter(|contact| !contact.is_empty());
        let is_endless = |contact: &&Contact| contact.end == FOREVER && self.format != Format::Hdtn;
        let finite =
            carrying().filter(|contact| !is_endless(contact)).map(|contact| contact.end + contact.owlt).max();
        let late = carrying().filter(is_endless).filter(|contact| Some(contact.start) >= finite);
        let endless = late.map(|contact| contact.start + Time::seconds(86_400) + contact.owlt).max();
        finite.max(endless).unwrap_or_default().min(Time::LIMIT)
    }
}
