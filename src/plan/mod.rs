//! Contact plans: as written, and as the links that they make.

pub mod hdtn;
mod network;
mod timeline;
mod warnings;

use std::path::Path;

pub use network::{LinkIndex, Network, NodeIndex};
pub use timeline::{Timeline, Volume};

use crate::input::{Problem, Source};
use crate::units::{NodeId, Rate, Time};

const FILE_LIMIT_MIB: u64 = 512;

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
}

#[derive(Debug)]
pub struct ContactPlan {
    /// The file's text, which a real router gets unchanged.
    pub source: Source,
    /// Every entry in the file's order, the empty ones too.
    pub contacts: Vec<Contact>,
    pub network: Network,
    pub warnings: Vec<Problem>,
}

impl ContactPlan {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        Self::parse(Source::read(path, FILE_LIMIT_MIB)?)
    }

    pub fn parse(source: Source) -> Result<Self, Problem> {
        let (contacts, warnings) = hdtn::read(&source)?;
        Ok(Self { network: Network::new(&contacts), source, contacts, warnings })
    }

    /// When the last contact has ended and its bundles have landed.
    pub fn end(&self) -> Time {
        let carrying = self.contacts.iter().filter(|contact| !contact.is_empty());
        carrying.map(|contact| contact.end + contact.owlt).max().unwrap_or_default()
    }
}
