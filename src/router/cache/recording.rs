//! One router's calls and replies: those that the cache has, and then those of the real router.

use std::fs;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Cache, Key};
use crate::scenario::InertMessage;
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

const MOST_LOG_BYTES: u64 = 1 << 20;
const LOG_NOTE: &str = "dtn-cosim: these answers came from the cache. Below is the log of the run that gave them, or its last MiB.\n";

/// An event as it is stored. The key has the plans' contents.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub enum StoredEvent {
    Plan,
    Link(LinkState),
    NeighbourFull(NodeId),
    InertMessage(InertMessage),
    Neighbour(LinkState),
    Message(NodeId, Vec<u8>),
}

impl From<&RouterEvent> for StoredEvent {
    fn from(event: &RouterEvent) -> Self {
        match *event {
            RouterEvent::Plan(_) => Self::Plan,
            RouterEvent::Link(state) => Self::Link(state),
            RouterEvent::NeighbourFull(neighbour) => Self::NeighbourFull(neighbour),
            RouterEvent::InertMessage(inert) => Self::InertMessage(inert),
            RouterEvent::Neighbour(state) => Self::Neighbour(state),
            RouterEvent::Message(ref message) => Self::Message(message.neighbour, message.payload.clone()),
        }
    }
}

/// A question, its reply, and how long the router took.
type RecordedCall = ((Time, Vec<StoredEvent>), Reply, Time);

fn question(call: &Call) -> (Time, Vec<StoredEvent>) {
    (call.time, call.events.iter().map(StoredEvent::from).collect())
}

pub struct Recording {
    cache: Arc<Cache>,
    key: Key,
    log: PathBuf,
    /// The stored calls, which are loaded at the first call.
    recorded: Option<Vec<RecordedCall>>,
    /// The calls that the cache has answered; `None` once the real router has taken over.
    recalled: Option<Vec<Call>>,
    has_new_answers: bool,
}

impl Recording {
    pub fn open(cache: Arc<Cache>, key: Key, log: PathBuf) -> Self {
        Self { cache, key, log, recorded: None, recalled: Some(Vec::new()), has_new_answers: false }
    }

    pub fn recall(&mut self, call: &Call) -> Option<(Reply, Time)> {
        let recorded = self.recorded.get_or_insert_with(|| {
            let content = self.cache.load(&self.key.name()).unwrap_or_default();
            let Ok((recorded, log)) = postcard::take_from_bytes(&content) else { return Vec::new() };
            let _ = fs::write(&self.log, [LOG_NOTE.as_bytes(), log].concat());
            recorded
        });
        let recalled = self.recalled.as_mut()?;
        let (_, reply, length) =
            recorded.get(recalled.len()).filter(|(asked, ..)| *asked == question(call))?;
        recalled.push(call.clone());
        Some((reply.clone(), *length))
    }

    /// Makes the recalled calls again, of a router that has to say the same.
    pub fn retell(
        &mut self,
        mut step: impl FnMut(&Call) -> Result<Reply, RouterFailure>,
    ) -> Result<(), RouterFailure> {
        let (calls, recorded) =
            (self.recalled.take().unwrap_or_default(), self.recorded.get_or_insert_default());
        recorded.truncate(calls.len());
        for (call, (_, stored, _)) in calls.iter().zip(recorded) {
            if step(call)? != *stored {
                let _ = fs::remove_file(self.cache.folder.join(self.key.name()));
                return Err(RouterFailure::new(format!(
                    "its answer at {} s is not the one that it gave in an earlier run, so it depends on more than its inputs; use --no-cache",
                    call.time
                )));
            }
        }
        Ok(())
    }

    pub fn note(&mut self, call: &Call, reply: &Reply, length: Time) {
        self.recorded.get_or_insert_default().push((question(call), reply.clone(), length));
        self.has_new_answers = true;
    }

    fn save(&self) -> Option<()> {
        let mut content = postcard::to_stdvec(self.recorded.as_ref()?).ok()?;
        let mut log = fs::File::open(&self.log).ok()?;
        log.seek(SeekFrom::Start(log.metadata().ok()?.len().saturating_sub(MOST_LOG_BYTES))).ok()?;
        log.read_to_end(&mut content).ok()?;
        self.cache.store(&self.key.name(), &content).ok()
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        if self.has_new_answers && self.key.still_holds() {
            self.save();
        }
    }
}
