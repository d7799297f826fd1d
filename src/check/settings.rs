//! Finds the setting that explains a loss, so that the router is not blamed for it.

use super::losses::Shortfall;
use super::prospect::Prospect;
use crate::deployment::{Defect, LIGHT_TIME, TWO_WAY};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::Mishaps;
use crate::sim::history::{Fate, Obstacle};
use crate::units::Time;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Setting {
    /// Of an HDTN config, or else of the scenario.
    pub key: String,
    pub words: String,
    pub remedy: String,
}

pub struct Suspects<'a> {
    pub scenario: &'a Scenario,
    pub mishaps: &'a Mishaps,
}

impl Setting {
    fn new(key: &str, words: String, remedy: impl Into<String>) -> Self {
        Self { key: key.to_owned(), words, remedy: remedy.into() }
    }

    fn of_defect(defect: &Defect) -> Self {
        Self::new(
            &defect.key,
            format!("{} ({} at {})", defect.message, defect.key, defect.place()),
            &*defect.remedy,
        )
    }
}

impl Suspects<'_> {
    /// What keeps a link from working, whatever its router does.
    pub fn of_link(&self, link: LinkIndex) -> Option<Setting> {
        let (scenario, has_given_up) = (self.scenario, self.mishaps.given_up.contains(&link));
        if let Some((_, defect)) = scenario.links[link].connection.as_ref().and_then(|it| it.breach.as_ref())
        {
            return Some(Setting::of_defect(defect));
        }
        let timers = scenario
            .ltp_timers(link)
            .filter(|it| scenario.engine.rules().follows_hdtn_config && (has_given_up || it.give_up()))?;
        let (key, to) =
            ("ltpMaxRetriesPerSerialNumber", scenario.network.label(scenario.network.receiver(link)));
        Some(match timers.shortfall() {
            Some([cause, remedy]) => {
                Setting::new(LIGHT_TIME, format!("on the link to {to}, {cause}"), remedy)
            }
            None => Setting::new(
                key,
                format!(
                    "LTP gave a session to {to} up after its {key} of {}, and has taken the link to be down since",
                    timers.retries
                ),
                format!(
                    "raise {key}, or shorten ltpSenderPingSecondsOrZeroToDisable, by which the link comes back"
                ),
            ),
        })
    }

    pub fn behind(&self, &Shortfall { node, destination, fate, prospect }: &Shortfall) -> Option<Setting> {
        let (scenario, network) = (self.scenario, &self.scenario.network);
        let (index, goal) = network.index_of(node).zip(network.index_of(destination))?;
        let connections = |links: Vec<LinkIndex>| {
            links.into_iter().filter_map(|link| scenario.links[link].connection.as_deref())
        };
        let leads_on = || {
            let deadlines = network.deadlines_avoiding(index, goal);
            let links = network.outgoing(index).filter(|&link| {
                network.links[link].timeline.last_departure(deadlines[network.links[link].to]) > Time::ZERO
            });
            Vec::from_iter(links)
        };
        // Had there been another way, a router could have taken it.
        let of_the_only_ways = || {
            let suspects = Vec::from_iter(leads_on().into_iter().map(|link| self.of_link(link)));
            let is_decisive = suspects.iter().all(Option::is_some) || prospect == Prospect::CutOffByOutages;
            suspects.into_iter().flatten().next().filter(|_| is_decisive)
        };
        let has_suspects = || network.outgoing(index).any(|link| self.of_link(link).is_some());
        match fate {
            Fate::StorageFull => Some(self.of_storage(index)),
            Fate::Pending(Obstacle::NotSeenAgain) if self.mishaps.full.contains(&index) => Some(self.of_storage(index)),
            Fate::InductFull => {
                let key = "numRxCircularBufferElements";
                Some(Setting::new(key, format!("the induct's buffer was full, at its {key}"), format!("raise {key}")))
            }
            Fate::Oversized => {
                let limits = connections(network.incoming(index).to_vec()).filter_map(|it| it.largest.as_ref());
                limits.min_by_key(|it| it.0).map(|it| Setting::of_defect(&it.1)).or_else(|| {
                    let words = "it is larger than the node's maxBundleSizeBytes, or than a UDP datagram".to_owned();
                    Some(Setting::new("maxBundleSizeBytes", words, "raise that, or use another layer"))
                })
            }
            _ if ![Prospect::Deliverable, Prospect::CutOffByOutages].contains(&prospect) => None,
            Fate::Lost if index == goal => connections(network.outgoing(index).collect()).find_map(|it| it.discarder()).map(|outduct| {
                let words = format!("it came back along the node's own connection, which throws it away ({TWO_WAY} at {})", outduct.place(TWO_WAY));
                Setting::new(TWO_WAY, words, "set that to true")
            }),
            Fate::Pending(Obstacle::NoContact(_) | Obstacle::InTransit(_) | Obstacle::Circling) => None,
            Fate::Pending(it) if it.next_hop().is_some() => self.of_link(network.link_to(index, it.next_hop()?)?),
            Fate::Pending(_) | Fate::Lost | Fate::Expired if has_suspects() => of_the_only_ways(),
            _ => None,
        }
    }

    fn of_storage(&self, node: NodeIndex) -> Setting {
        let (scenario, settings) = (self.scenario, &self.scenario.nodes[node]);
        let (key, limit) = match (
            settings.storage,
            settings.most_bundles.filter(|_| !scenario.engine.rules().follows_hdtn_config),
        ) {
            (Some(size), Some(count)) => {
                ("storage", format!("{} bytes, or its `bundles` of {count}", size.0))
            }
            (Some(size), None) => ("storage", format!("{} bytes", size.0)),
            (None, Some(count)) => ("bundles", count.to_string()),
            (None, None) => (
                "totalStorageCapacityBytes",
                scenario.hdtn_config(node).capacity().unwrap_or_default().0.to_string(),
            ),
        };
        let words = format!("the node's storage was full, at its `{key}` of {limit}");
        Setting::new(
            key,
            words,
            format!("raise `{key}` for node {}", scenario.network.label(scenario.network.nodes[node])),
        )
    }
}
