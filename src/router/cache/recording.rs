//! One router's calls and replies: those that the cache has, and then those of the real router.

use std::fs;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Cache, Key};
use crate::scenario::Stray;
use crate::sim::router::{Call, LinkState, News, Reply, RouterFailure};
use crate::units::{NodeId, Time};

const MOST_LOG_BYTES: u64 = 1 << 20;
const LOG_NOTE: &str = "dtn-cosim: these answers came from the cache. Below is the log of the run that gave them, or its last MiB.\n";

/// News as it is stored. The key has the plans' contents.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub enum Told {
    Plan,
    Link(LinkState),
    NeighbourFull(NodeId),
    Stray(Stray),
}

impl From<&News> for Told {
    fn from(news: &News) -> Self {
        match *news {
            News::Plan(_) => Self::Plan,
            News::Link(state) => Self::Link(state),
            News::NeighbourFull(neighbour) => Self::NeighbourFull(neighbour),
            News::Stray(stray) => Self::Stray(stray),
        }
    }
}

/// The last is how long the router took.
type Exchange = ((Time, Vec<Told>), Reply, Time);

fn question(call: &Call) -> (Time, Vec<Told>) {
    (call.time, call.news.iter().map(Told::from).collect())
}

pub struct Recording {
    cache: Arc<Cache>,
    key: Key,
    log: PathBuf,
    /// `None` until the first call.
    exchanges: Option<Vec<Exchange>>,
    /// The calls that the cache has answered; `None` once the real router has taken over.
    recalled: Option<Vec<Call>>,
    has_news: bool,
}

impl Recording {
    pub fn open(cache: Arc<Cache>, key: Key, log: PathBuf) -> Self {
        Self { cache, key, log, exchanges: None, recalled: Some(Vec::new()), has_news: false }
    }

    pub fn recall(&mut self, call: &Call) -> Option<(Reply, Time)> {
        let exchanges = self.exchanges.get_or_insert_with(|| {
            let content = self.cache.load(&self.key.name()).unwrap_or_default();
            let Ok((exchanges, log)) = postcard::take_from_bytes(&content) else { return Vec::new() };
            let _ = fs::write(&self.log, [LOG_NOTE.as_bytes(), log].concat());
            exchanges
        });
        let recalled = self.recalled.as_mut()?;
        let (_, reply, length) =
            exchanges.get(recalled.len()).filter(|(asked, ..)| *asked == question(call))?;
        recalled.push(call.clone());
        Some((reply.clone(), *length))
    }

    /// Makes the recalled calls again, of a router that has to say the same.
    pub fn retell(
        &mut self,
        mut step: impl FnMut(&Call) -> Result<Reply, RouterFailure>,
    ) -> Result<(), RouterFailure> {
        let (calls, exchanges) =
            (self.recalled.take().unwrap_or_default(), self.exchanges.get_or_insert_default());
        exchanges.truncate(calls.len());
        for (call, (_, stored, _)) in calls.iter().zip(exchanges) {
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
        self.exchanges.get_or_insert_default().push((question(call), reply.clone(), length));
        self.has_news = true;
    }

    fn save(&self) -> Option<()> {
        let mut content = postcard::to_stdvec(self.exchanges.as_ref()?).ok()?;
        let mut log = fs::File::open(&self.log).ok()?;
        log.seek(SeekFrom::Start(log.metadata().ok()?.len().saturating_sub(MOST_LOG_BYTES))).ok()?;
        log.read_to_end(&mut content).ok()?;
        self.cache.store(&self.key.name(), &content).ok()
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        if self.has_news && self.key.still_holds() {
            self.save();
        }
    }
}
