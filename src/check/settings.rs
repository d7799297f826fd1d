//! Finds the setting that explains a loss, so that the router is not blamed for it.

use super::losses::Shortfall;
use super::prospect::Prospect;
use crate::deployment::{Breach, Defect, LIGHT_TIME, Severity, TWO_WAY};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::{LinkSettings, Scenario, Skew};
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
        let largest = scenario.links[link].connection.as_ref().and_then(|it| it.largest.as_ref());
        if let Some((_, defect)) = largest.filter(|it| has_given_up && it.1.severity == Severity::Error) {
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
        let of_real_node = || scenario.engine.has_real_nodes().then(|| self.of_real_node(index)).flatten();
        // No other link of the node loses anything.
        let of_the_only_leak = || {
            let (broken, sound): (Vec<_>, Vec<_>) =
                network.outgoing(index).partition(|&link| scenario.links[link].breach().is_some());
            let is_tight = |it: &LinkSettings| {
                it.models.impairments.is_empty() && it.outages.is_empty() && it.gaps.is_empty()
            };
            let leak =
                broken.into_iter().find(|&link| scenario.links[link].breach() == Some(Breach::Unheard))?;
            self.of_link(leak).filter(|_| sound.iter().all(|&link| is_tight(&scenario.links[link])))
        };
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
            Fate::Pending(_) if prospect == Prospect::CutOffByOutages && !scenario.has_key("outage") && self.is_lost_by_clock(index) => {
                Some(self.of_clock(index, "did not take the contact for it to be there"))
            }
            Fate::Pending(Obstacle::NoContact(_) | Obstacle::InTransit(_) | Obstacle::Circling) => None,
            Fate::Pending(it) if it.next_hop().is_some() => self.of_link(network.link_to(index, it.next_hop()?)?).or_else(of_real_node),
            Fate::Lost if self.is_lost_by_clock(index) => Some(self.of_clock(index, "sent it when the contact was not there")),
            Fate::Lost if has_suspects() => of_the_only_ways().or_else(of_the_only_leak),
            Fate::Pending(_) | Fate::Expired if has_suspects() => of_the_only_ways(),
            Fate::Pending(_) => of_real_node(),
            _ => None,
        }
    }

    fn of_clock(&self, node: NodeIndex, deed: &str) -> Setting {
        let Skew { behind, ahead } = self.scenario.nodes[node].skew;
        let way = if behind > ahead { "late" } else { "early" };
        let words = format!("the node follows the plan {} s {way}, and {deed}", behind.max(ahead));
        Setting::new("clock", words, "leave room at each end of a contact for as much as a clock may be off")
    }

    /// Whether the node's clock is off, and nothing else loses what it sends.
    fn is_lost_by_clock(&self, node: NodeIndex) -> bool {
        let Self { scenario, .. } = self;
        let sees_outages = scenario.engine.rules().sees_outages_at_once;
        let is_tight = |it: &LinkSettings| {
            it.models.impairments.is_empty()
                && it.breach().is_none()
                && (sees_outages || it.outages.is_empty())
        };
        !scenario.nodes[node].skew.is_none()
            && !scenario.has_key("actual_plan")
            && scenario.links[scenario.network.outgoing(node)].iter().all(is_tight)
    }

    /// What makes a real node discard bundles, which then seem to wait there.
    fn of_real_node(&self, node: NodeIndex) -> Option<Setting> {
        let (scenario, id) = (self.scenario, self.scenario.network.nodes[node]);
        let mut of_bpsec = scenario.deployment.of_bpsec().into_iter();
        let wrong_key = of_bpsec.find(|it| it.severity == Severity::Error && it.node == Some(id));
        wrong_key.map(|it| Setting { key: "keyFile".to_owned(), ..Setting::of_defect(&it) }).or_else(|| {
            let mut stops = scenario.nodes[node].kills.iter().filter(|kill| kill.restart != Time::NEVER);
            let key = stops.find_map(|kill| scenario.hdtn_config(node).forgets_by(kill.is_gentle))?;
            let words = format!("the node was started again with an empty storage, by its {key}");
            Some(Setting::new(
                key,
                words,
                "set tryToRestoreFromDisk to true and autoDeleteFilesOnExit to false",
            ))
        })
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
