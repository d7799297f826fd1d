//! What a node's table said while a bundle was there, and what kept the bundle waiting.

use super::Step;
use crate::check::tables::{Entry, Tables};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::report::wording::moment;
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// Of a long stay, so many changes are told at its start and again at its end.
const CHANGES_TOLD: usize = 4;

pub struct Waits<'a> {
    pub scenario: &'a Scenario,
    pub tables: &'a Tables<'a>,
    /// The links as the routers were told of them, if that differs.
    pub rounded: Option<&'a Network>,
    pub destination: NodeId,
    /// Then nobody knows since when a route has held.
    pub is_on_demand: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LinkState {
    NoContact,
    Outage,
    HeldDown,
    RoundedOff,
    Open,
}

impl Waits<'_> {
    /// From `first` to `last`, both included.
    pub fn during(&self, node: NodeId, first: Time, last: Time) -> Vec<Step> {
        let network = &self.scenario.network;
        let Some((index, destination)) = network.index_of(node).zip(network.index_of(self.destination))
        else {
            return Vec::new();
        };
        let (mut changes, mut time) = (Vec::<(Time, Entry, Option<LinkState>)>::new(), first);
        while time <= last && time < Time::NEVER {
            let (entry, until) = self.tables.route(index, destination, time);
            let (state, next) = entry.link.map(|link| self.state(index, link, time)).unzip();
            if changes.last().is_none_or(|(_, was, how)| (was.next_hop, *how) != (entry.next_hop, state)) {
                changes.push((time, entry, state));
            }
            time = until.min(next.unwrap_or(Time::NEVER));
        }
        let (mut steps, skipped) = (Vec::new(), CHANGES_TOLD..changes.len().saturating_sub(CHANGES_TOLD));
        for (position, &(time, entry, state)) in changes.iter().enumerate() {
            let text = if skipped.len() > 1 && skipped.contains(&position) {
                (position == skipped.start)
                    .then(|| format!("{} more changes of route or link", skipped.len()))
            } else {
                let is_news = position == 0 || entry.since == time;
                let route = is_news.then(|| self.route_words(node, entry, time));
                let link = entry
                    .link
                    .zip(state)
                    .and_then(|(link, state)| self.link_words(link, state, time == last));
                route.into_iter().chain(link).reduce(|route, link| format!("{route}; {link}"))
            };
            steps.extend(text.map(|text| Step { time, text }));
        }
        steps
    }

    /// And when it may next change.
    fn state(&self, node: NodeIndex, link: LinkIndex, time: Time) -> (LinkState, Time) {
        let (timeline, settings) = (&self.scenario.network.links[link].timeline, &self.scenario.links[link]);
        let told = self.rounded.map_or(timeline, |rounded| &rounded.links[link].timeline);
        let is_held = self.tables.held_since(link, time).is_some();
        let state = match timeline.at(time) {
            None => return (LinkState::NoContact, timeline.next_edge(time)),
            Some(_) if settings.is_out(time) => LinkState::Outage,
            Some(_) if is_held && told.at(time).is_none() => LinkState::RoundedOff,
            Some(_) if is_held => LinkState::HeldDown,
            Some(_) => LinkState::Open,
        };
        (
            state,
            timeline
                .next_edge(time)
                .min(told.next_edge(time))
                .min(settings.next_edge(time))
                .min(self.tables.next_hold_change(node, time)),
        )
    }

    fn route_words(&self, node: NodeId, entry: Entry, time: Time) -> String {
        let (network, destination) = (&self.scenario.network, self.destination);
        let choice = match entry.next_hop {
            Some(hop) if entry.link.map(|link| network.receiver(link)) != Some(hop) => {
                format!("routes to {destination} by {hop}, which is no neighbour")
            }
            Some(hop) => format!("routes to {destination} by {}", network.label(hop)),
            None => format!("has no route to {destination}"),
        };
        match entry.since {
            _ if self.is_on_demand => format!("node {node} {choice}"),
            since if since == time && (time > Time::ZERO || entry.next_hop.is_some()) => {
                format!("route update: node {node} {choice}")
            }
            since => format!("node {node} {choice}, as it has since {}", moment(since)),
        }
    }

    fn link_words(&self, link: LinkIndex, state: LinkState, is_last: bool) -> Option<String> {
        let hop = self.scenario.network.receiver(link);
        Some(match state {
            LinkState::Open if is_last => return None,
            LinkState::Open => format!("the link to {hop} is up, and it waits for its turn or for room"),
            LinkState::NoContact => format!("it waits for a contact to {hop}"),
            LinkState::Outage if is_last && !self.scenario.engine.rules().sees_outages_at_once => {
                return None;
            }
            LinkState::Outage => format!("an outage holds the link to {hop} down"),
            LinkState::RoundedOff => {
                format!("this part of the contact to {hop} was rounded off for the router")
            }
            LinkState::HeldDown => {
                format!("the router holds the link to {hop} down while the plan has it up")
            }
        })
    }
}
