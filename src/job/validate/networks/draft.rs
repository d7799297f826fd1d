//! A small network, put together a line at a time, and its scenario.

use std::sync::Arc;

use crate::hdtn::config::ConvergenceLayer::{self, Ltp, Stcp, Tcpcl, Udp};
use crate::input::{Problem, Source};
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan};
use crate::scenario::{Change, PlanFile, Recipe};
use crate::units::{NodeId, Rate, Time};

/// A rate in kbit/s that no case fills.
pub const FAST: u64 = 80_000;
pub const LAYERS: [ConvergenceLayer; 4] = [Udp, Stcp, Tcpcl, Ltp];
pub const STORAGES: [(&str, &str); 2] = [("asio", "asio_single_threaded"), ("stdio", "stdio_multi_threaded")];

#[derive(Clone)]
pub struct Draft {
    duration: u64,
    contacts: Vec<Contact>,
    keys: Vec<String>,
    tables: Vec<String>,
    outduct: Vec<String>,
    induct: Vec<String>,
}

impl Draft {
    pub fn new(layer: ConvergenceLayer, duration: u64) -> Self {
        let keys = vec![
            format!("duration = {duration}"),
            format!("hdtn_node.convergence_layer = '{}'", layer.name()),
        ];
        let (contacts, tables, outduct, induct) = Default::default();
        let draft = Self { duration, contacts, keys, tables, outduct, induct };
        // A link that LTP has given up then comes back soon, and a node is quicker to start.
        if layer == Ltp {
            draft
                .outduct("ltpSenderPingSecondsOrZeroToDisable = 2")
                .config("maxLtpReceiveUdpPacketSizeBytes = 4000")
        } else {
            draft
        }
    }

    /// A network whose first link is always up, and whose second is from `opening` on.
    pub fn chain(layer: ConvergenceLayer, duration: u64, opening: u64, kbit_s: u64) -> Self {
        Self::new(layer, duration).up([1, 2], 0.., FAST, 0).up([2, 3], opening.., kbit_s, 0)
    }

    pub fn up(
        mut self,
        ends: [u64; 2],
        span: impl std::ops::RangeBounds<u64>,
        kbit_s: u64,
        owlt: u64,
    ) -> Self {
        let edge = |bound, usual| match bound {
            std::ops::Bound::Included(&time) | std::ops::Bound::Excluded(&time) => Time::seconds(time),
            std::ops::Bound::Unbounded => Time::seconds(usual),
        };
        let ([from, to], start, end) =
            (ends.map(NodeId), edge(span.start_bound(), 0), edge(span.end_bound(), self.duration));
        self.contacts.push(Contact {
            from,
            to,
            start,
            end,
            rate: Rate::from_bps(kbit_s * 1_000),
            owlt: Time::seconds(owlt),
        });
        self
    }

    pub fn with_ways_back(self) -> Self {
        self.up([2, 1], 0.., FAST, 0).up([3, 2], 0.., FAST, 0)
    }

    pub fn key(mut self, line: &str) -> Self {
        self.keys.push(line.to_owned());
        self
    }

    pub fn config(self, line: &str) -> Self {
        self.key(&format!("hdtn_config.{line}"))
    }

    pub fn storage(self, implementation: &str) -> Self {
        self.config(&format!("storageConfig.storageImplementation = '{implementation}'"))
    }

    pub fn version(self, version: u64) -> Self {
        self.key(&format!("hdtn_node.bundle_version = {version}"))
    }

    pub fn outduct(mut self, keys: &str) -> Self {
        self.outduct.push(keys.to_owned());
        self
    }

    pub fn induct(mut self, keys: &str) -> Self {
        self.induct.push(keys.to_owned());
        self
    }

    /// `keys` have commas between them.
    pub fn table(mut self, name: &str, keys: &str) -> Self {
        self.tables.push(format!("[[{name}]]\n{}", keys.replace(", ", "\n")));
        self
    }

    pub fn send(self, keys: &str) -> Self {
        self.table("traffic", &format!("from = 1, to = 3, {keys}"))
    }

    /// Gives all links these keys.
    pub fn link(self, keys: &str) -> Self {
        self.table("link", &format!("from = 'all', to = 'all', {keys}"))
    }

    pub fn recipe(&self, name: &str) -> Result<Recipe, Problem> {
        let ducts =
            [("outduct", &self.outduct), ("induct", &self.induct)].into_iter().filter(|it| !it.1.is_empty());
        let ducts = ducts.map(|(kind, keys)| {
            format!("hdtn_config.{kind}sConfig.{kind}Vector = [{{ {} }}]", keys.join(", "))
        });
        let text = Vec::from_iter(self.keys.iter().cloned().chain(ducts).chain(self.tables.iter().cloned()))
            .join("\n");
        let plan = Arc::new(ContactPlan::of_hdtn_text("plan.json", hdtn_text(&self.contacts))?);
        Ok(Recipe::parse(Source::new(name, text))?
            .with([Change::Plan(PlanFile::Read("plan.json".to_owned(), plan))]))
    }
}
