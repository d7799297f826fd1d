//! Holds each real node to account for the bundles that come to it. `docs/whole-nodes.md` has the rules.
//!
//! The audit keeps a ledger of what the relays see, and judges it at the end. It knows the routes that each node's
//! router has given, and holds no node to any others.

mod chances;
mod growth;
mod keeping;
mod ledger;
mod order;
mod repeats;

use std::collections::BTreeMap;
use std::ops::Range;

use chances::Chances;
use growth::Growth;
use ledger::{Account, Arrival, Departure, Original, Stay};

use crate::hdtn::bundle::{self, Sighting, WHOLE, contents, sight};
use crate::hdtn::config::{NodeConfig, OutductLayer};
use crate::host::Holdings;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex, parts_outside};
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Creation, Scenario, join};
use crate::sim::history::{BundleId, Fate};
use crate::sim::{NodeFault, RouteLog};
use crate::units::{Size, Time};

/// A node's modules may be this far apart in what they know.
const MARGIN: Time = Time::SECOND;

/// Where the ledger has a departure.
#[derive(Clone, Copy)]
pub struct Sending(NodeIndex, BundleId, usize);

/// How far a link's datagrams are ahead of its rate, in seconds, and since when.
#[derive(Clone, Copy, Default)]
struct Lead(f64, Time);

pub struct Audit<'a> {
    scenario: &'a Scenario,
    originals: Vec<Original>,
    accounts: Vec<BTreeMap<BundleId, Account>>,
    departures: usize,
    /// When each node was sending data on any link.
    busy: Vec<Vec<Range<Time>>>,
    /// When LTP gave up a session on each link.
    cancellations: Vec<Vec<Time>>,
    leads: Vec<Lead>,
    /// How far ahead each link may get, in seconds.
    most_leads: Vec<f64>,
    growths: Vec<Growth>,
    faults: Faults<'a>,
}

/// The first fault of each kind at each node, with their number.
struct Faults<'a>(&'a Scenario, BTreeMap<(FindingKind, NodeIndex), NodeFault>);

/// What the rules need to judge one node.
struct Hearing<'a> {
    scenario: &'a Scenario,
    node: NodeIndex,
    config: NodeConfig,
    originals: &'a [Original],
    accounts: &'a BTreeMap<BundleId, Account>,
    stays: Vec<Stay<'a>>,
    cancellations: &'a [Vec<Time>],
    chances: Chances<'a>,
}

impl Hearing<'_> {
    fn neighbour(&self, link: LinkIndex) -> String {
        format!("node {}", self.scenario.network.label(self.scenario.network.receiver(link)))
    }
}

impl Faults<'_> {
    fn add(
        &mut self,
        kind: FindingKind,
        (node, time): (NodeIndex, Time),
        bundle: Option<BundleId>,
        what: impl FnOnce() -> String,
    ) {
        let (id, count) = (self.0.network.nodes[node], self.1.get(&(kind, node)).map_or(0, |it| it.count));
        if self.1.get(&(kind, node)).is_none_or(|first| time < first.time) {
            let message = format!("Node {} {}.", self.0.network.label(id), what());
            self.1.insert((kind, node), NodeFault { kind, node: id, count, time, bundle, message });
        }
        self.1.entry((kind, node)).and_modify(|fault| fault.count += 1);
    }
}

/// A time to the millisecond, for a message.
fn about(time: Time) -> String {
    format!("{} s", Time(time.0 / 1_000_000 * 1_000_000))
}

impl<'a> Audit<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let (nodes, links) = (0..scenario.nodes.len(), &scenario.network.links);
        let most_lead = |link: LinkIndex| match scenario.hdtn_outduct(link).map(|it| it.layer) {
            Ok(OutductLayer::Udp { rate_window_us }) => rate_window_us,
            Ok(OutductLayer::Ltp(ltp)) => ltp.rate_window_us,
            _ => 0,
        } as f64 * 2e-6 + MARGIN.as_secs_f64();
        Self {
            scenario,
            originals: Vec::new(),
            accounts: nodes.clone().map(|_| BTreeMap::new()).collect(),
            departures: 0,
            busy: vec![Vec::new(); nodes.len()],
            cancellations: vec![Vec::new(); links.len()],
            leads: vec![Lead::default(); links.len()],
            most_leads: (0..links.len()).map(most_lead).collect(),
            growths: nodes.map(|_| Growth::default()).collect(),
            faults: Faults(scenario, BTreeMap::new()),
        }
    }

    /// Enters the next bundle.
    pub fn note_made(&mut self, Creation { time, flow, .. }: Creation, expiry: Time, bundle: &[u8]) {
        let (sighting, contents, ends) = (sight(bundle), contents(bundle), &self.scenario.flows[flow]);
        let payload = contents.as_ref().map_or(&[][..], |it| &it.payload);
        self.originals.push(Original {
            identity: sighting.as_ref().map(|it| it.identity),
            priority: sighting.as_ref().map_or(0, |it| it.priority),
            wants_custody: sighting.is_some_and(|it| it.primary.is_some()),
            expiry,
            destination: ends.to,
            is_of_the_traffic: flow < self.scenario.first_program_flow,
            payload_length: payload.len() as u64,
            checksum: crc32fast::hash(payload),
        });
        // The application waits for a node that is away.
        let absences = self.scenario.nodes[ends.from].kills.iter().map(|kill| kill.absence());
        let time = absences.filter(|it| it.contains(&time)).fold(time, |_, absence| absence.end);
        let hop_count =
            contents.and_then(|it| it.hop_count).filter(|_| flow < self.scenario.first_program_flow);
        let arrival = Arrival { part: WHOLE, time, size: Size(bundle.len() as u64), hops: 0, hop_count };
        self.enter(ends.from, self.originals.len() as u64, arrival);
    }

    fn enter(&mut self, node: NodeIndex, id: BundleId, arrival: Arrival) {
        self.growths[node].note_bundle();
        self.accounts[node].entry(id).or_default().arrivals.push(arrival);
    }

    pub fn note_sent(
        &mut self,
        id: BundleId,
        sighting: &Sighting,
        bundle: &[u8],
        link: LinkIndex,
        [begun, time]: [Time; 2],
    ) -> Sending {
        let (node, found) = (self.scenario.network.links[link].from, contents(bundle));
        let Account { arrivals, departures } = self.accounts[node].entry(id).or_default();
        let came = arrivals.first().and_then(|it| it.hop_count);
        if let Some(damage) = self.originals[id as usize - 1].damage(id, sighting, found.as_ref(), came) {
            let what = || format!("sent bundle {id} at {} with {damage}", about(time));
            self.faults.add(FindingKind::Changed, (node, time), Some(id), what);
        }
        let (part, size, hop_count) =
            (sighting.part(), Size(bundle.len() as u64), found.and_then(|it| it.hop_count));
        self.departures += 1;
        departures.push(Departure {
            part,
            link,
            begun,
            time,
            number: self.departures,
            size,
            hop_count,
            landed: None,
            lost: false,
        });
        Sending(node, id, departures.len() - 1)
    }

    /// Hears of bytes that are no bundle which has come to their sender. Programs may make any.
    pub fn note_stranger(&mut self, bytes: &[u8], link: LinkIndex, time: Time) {
        if self.scenario.programs.is_empty() && !bundle::is_signal(bytes) {
            let what = || {
                format!(
                    "sent {} bytes at {} that are no bundle which had come to it",
                    bytes.len(),
                    about(time)
                )
            };
            self.faults.add(FindingKind::Changed, (self.scenario.network.links[link].from, time), None, what);
        }
    }

    fn departure(&mut self, Sending(node, id, position): Sending) -> &mut Departure {
        &mut self.accounts[node].entry(id).or_default().departures[position]
    }

    pub fn note_lost(&mut self, sending @ Sending(node, id, _): Sending, fate: Fate) {
        let departure = self.departure(sending);
        departure.lost = true;
        let time = departure.time;
        if fate == Fate::AfterContact && !self.scenario.nodes[node].is_application {
            let what = || format!("sent bundle {id} at {}, when the link had no contact", about(time));
            self.faults.add(FindingKind::AfterContact, (node, time), Some(id), what);
        }
    }

    pub fn note_landed(&mut self, sending @ Sending(_, id, _): Sending, hops: u64, time: Time) {
        let Departure { part, link, size, hop_count, landed, .. } = self.departure(sending);
        landed.get_or_insert(time);
        let (link, arrival) =
            (*link, Arrival { part: part.clone(), time, size: *size, hops, hop_count: *hop_count });
        let node = self.scenario.network.links[link].to;
        if node != self.originals[id as usize - 1].destination {
            self.enter(node, id, arrival);
        }
    }

    pub fn note_cancelled(&mut self, link: LinkIndex, now: Time) {
        self.cancellations[link].push(now);
    }

    pub fn note_busy(&mut self, link: LinkIndex, Range { start, end }: Range<Time>) {
        let spans = &mut self.busy[self.scenario.network.links[link].from];
        match spans.last_mut().filter(|last| (last.start..=last.end).contains(&start)) {
            Some(last) => last.end = last.end.max(end),
            None => spans.push(start..end.max(start + Time::TICK)),
        }
    }

    /// Hears of a datagram of data, whose sender is to keep to the contact's rate.
    pub fn note_datagram(&mut self, link: LinkIndex, size: Size, now: Time) {
        let ends = &self.scenario.network.links[link];
        let (bps, begun) = ends.timeline.at(now).map_or((0, now), |it| (it.rate.to_bps(), it.start));
        let seconds = if bps == 0 { 0.0 } else { 8.0 * size.0 as f64 / bps as f64 };
        self.note_busy(link, now..now + Time::of_secs_f64(seconds));
        let Lead(lead, since) = self.leads[link];
        // A lead at one contact's rate is none at the next one's.
        let lead = if since < begun { 0.0 } else { (lead - (now - since).as_secs_f64()).max(0.0) };
        self.leads[link] = Lead(lead + seconds, now);
        if bps > 0 && lead > self.most_leads[link] + seconds {
            let to = self.scenario.network.label(self.scenario.network.receiver(link));
            let what = || {
                format!("was {lead:.1} s ahead of the rate of its contact with node {to} at {}", about(now))
            };
            self.faults.add(FindingKind::TooFast, (ends.from, now), None, what);
        }
    }

    /// Looks at a node about once a second. `held` is how many bytes have come to it and not left.
    pub fn look_at(&mut self, node: NodeIndex, held: u64, now: Time, holdings: impl FnOnce() -> Holdings) {
        let is_quiet = self.busy[node].last().is_none_or(|last| last.end + MARGIN <= now);
        let settings = &self.scenario.nodes[node];
        if !settings.is_absent(now) {
            self.growths[node].look(
                settings.lives_lost(now),
                held,
                (held == 0 && is_quiet).then_some(holdings),
                now,
            );
        }
    }

    /// `logs` has what each node's router has said.
    pub fn judge(self, logs: &[&RouteLog]) -> Result<Vec<NodeFault>, Problem> {
        let Self { scenario, originals, accounts, busy, cancellations, growths, mut faults, .. } = self;
        let quiets = Vec::from_iter(busy.into_iter().map(|mut spans| {
            join(&mut spans);
            Vec::from_iter(parts_outside(Time::ZERO..scenario.duration, &spans))
        }));
        for (node, accounts) in accounts.iter().enumerate().filter(|it| !scenario.nodes[it.0].is_application)
        {
            let (config, chances) =
                (scenario.hdtn_config(node).node()?, Chances::new(scenario, node, logs, &quiets)?);
            let hearing = Hearing {
                scenario,
                node,
                config,
                originals: &originals,
                accounts,
                stays: ledger::stays(accounts, &originals, scenario.nodes[node].disk_delay),
                cancellations: &cancellations,
                chances,
            };
            hearing.judge_keeping(&mut faults)?;
            hearing.judge_repeats(&mut faults);
            hearing.judge_order(&mut faults);
            // A UDP induct takes memory until each of its buffers has had a bundle.
            let buffers =
                scenario.udp_inducts(node)?.into_iter().map(|it| (it.links.len() * it.buffer) as u64);
            growths[node].judge(node, buffers.sum(), &mut faults);
        }
        let mut all = Vec::from_iter(faults.1.into_values());
        all.sort_by_key(|fault| fault.kind.gravity_among_nodes());
        Ok(all)
    }
}
