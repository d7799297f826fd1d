//! What a node's table said while a bundle was there, and what kept the bundle waiting.

use super::StoryStep;
use crate::check::settings::Suspects;
use crate::check::tables::RouteEntry;
use crate::plan::{LinkIndex, NodeIndex};
use crate::report::survey::Survey;
use crate::report::wording::moment;
use crate::sim::Mishaps;
use crate::units::{NodeId, Time};

/// How many changes are told at the start of a long stay, and again at its end.
const CHANGES_TOLD: usize = 4;

pub struct Waits<'a> {
    pub survey: &'a Survey<'a>,
    pub destination: NodeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Readiness {
    NoContact,
    Outage,
    HeldDown,
    RoundedOff,
    Open,
}

impl Waits<'_> {
    /// The steps of a stay at `node` from `first` to `last`, both included.
    pub fn during(&self, node: NodeId, first: Time, last: Time) -> Vec<StoryStep> {
        let network = self.survey.network();
        let Some((index, destination)) = network.index_of(node).zip(network.index_of(self.destination))
        else {
            return Vec::new();
        };
        let (mut changes, mut time) = (Vec::<(Time, RouteEntry, Option<Readiness>)>::new(), first);
        while time <= last && time < Time::NEVER {
            let (entry, until) = self.survey.tables.route(index, destination, time);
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
                let link = entry.link.and_then(|link| self.link_words(link, state?, time == last));
                route.into_iter().chain(link).reduce(|route, link| format!("{route}; {link}"))
            };
            steps.extend(text.map(|text| StoryStep { time, text }));
        }
        steps
    }

    /// Whether a link can send at `time`, and when that may next change.
    fn state(&self, node: NodeIndex, link: LinkIndex, time: Time) -> (Readiness, Time) {
        let Survey { run, tables, .. } = self.survey;
        let (timeline, settings) = (&run.scenario.network.links[link].timeline, &run.scenario.links[link]);
        let told = run.rounded.as_ref().map_or(timeline, |rounded| &rounded.links[link].timeline);
        let is_held = tables.held_since(link, time).is_some();
        let state = match timeline.at(time) {
            None => return (Readiness::NoContact, timeline.next_edge(time)),
            Some(_) if settings.is_out(time) => Readiness::Outage,
            Some(_) if is_held && told.at(time).is_none() => Readiness::RoundedOff,
            Some(_) if is_held => Readiness::HeldDown,
            Some(_) => Readiness::Open,
        };
        let edges = [timeline.next_edge(time), told.next_edge(time), settings.next_edge(time)];
        (state, edges.into_iter().fold(tables.next_hold_change(node, time), Time::min))
    }

    fn route_words(&self, node: NodeId, entry: RouteEntry, time: Time) -> String {
        let (network, destination) = (self.survey.network(), self.destination);
        let choice = match entry.next_hop {
            Some(hop) if entry.link.map(|link| network.receiver(link)) != Some(hop) => {
                format!("routes to {destination} by {hop}, which is no neighbour")
            }
            Some(hop) => format!("routes to {destination} by {}", network.label(hop)),
            None => format!("has no route to {destination}"),
        };
        match entry.since {
            // Nobody knows since when a route that was found on demand has held.
            _ if self.survey.run.timing.routes_on_demand => format!("node {node} {choice}"),
            since if since == time && (time > Time::ZERO || entry.next_hop.is_some()) => {
                format!("route update: node {node} {choice}")
            }
            since => format!("node {node} {choice}, as it has since {}", moment(since)),
        }
    }

    fn link_words(&self, link: LinkIndex, state: Readiness, is_last: bool) -> Option<String> {
        let (hop, rules) = (self.survey.network().receiver(link), self.survey.run.scenario.engine.rules());
        let (scenario, mishaps) = (&self.survey.run.scenario, &Mishaps::default());
        let setting = [Readiness::Outage, Readiness::HeldDown, Readiness::Open]
            .contains(&state)
            .then(|| Suspects { scenario, mishaps }.of_link(link));
        if let Some(setting) = setting.flatten() {
            return Some(format!("the link to {hop} does not work, because of {}", setting.key));
        }
        Some(match state {
            Readiness::Open if is_last => return None,
            Readiness::Open => format!("the link to {hop} is up, and it waits for its turn or for room"),
            Readiness::NoContact => format!("it waits for a contact to {hop}"),
            Readiness::Outage if is_last && !rules.sees_outages_at_once => return None,
            Readiness::Outage => format!("an outage holds the link to {hop} down"),
            Readiness::RoundedOff => {
                format!("this part of the contact to {hop} was rounded off for the router")
            }
            Readiness::HeldDown => {
                format!("the router holds the link to {hop} down while the plan has it up")
            }
        })
    }
}
