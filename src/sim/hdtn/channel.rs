//! What a link does to what an HDTN node sends. The model and the emulation's relays both ask this.

use std::borrow::Cow;
use std::ops::Range;

use crate::hdtn::config::ConvergenceLayer;
use crate::plan::{LinkIndex, Segment, Timeline};
use crate::scenario::{OutageReport, Scenario};
use crate::sim::Transmitter;
use crate::sim::history::{Event, Fate};
use crate::units::{NodeId, Rate, Size, Time};

/// A datagram gets through this far outside a contact, since a real node's timers are not exact.
const GRACE: Time = Time(50_000_000);
/// An outduct that has lost its connection tries again after the first of these, and then after each second.
const RECONNECTION_DELAYS: [Time; 2] = [Time::seconds(3), Time::seconds(2)];

/// The outages of a link as its sender's router is told of them, as far as that is known before the run.
pub fn reported_outages(scenario: &Scenario, link: LinkIndex) -> Cow<'_, [Range<Time>]> {
    let settings = &scenario.links[link];
    if scenario.engine.rules().sees_outages_at_once || settings.told != OutageReport::LinkStatus {
        return Cow::Borrowed(&settings.outages);
    }
    let mut reported = Vec::<Range<Time>>::new();
    for outage in settings.outages.iter().filter(|_| settings.layer.is_over_tcp()) {
        let [first, period] = RECONNECTION_DELAYS;
        let (start, attempt) = match reported.pop_if(|last| outage.start <= last.end) {
            Some(last) => (last.start, last.end),
            None => (outage.start, outage.start + first),
        };
        let waited = Time((outage.end - attempt).0.div_ceil(period.0).saturating_mul(period.0));
        reported.push(start..attempt + waited);
    }
    Cow::Owned(reported)
}

/// Until when an outduct of an HDTN node may still be waiting to connect again at `time`, or 0 if none is.
pub fn reconnected_by(scenario: &Scenario, node: NodeId, time: Time) -> Time {
    let node = scenario.network.index_of(node).filter(|_| !scenario.engine.rules().sees_outages_at_once);
    let links = node.map_or(&[][..], |node| &scenario.links[scenario.network.outgoing(node)]);
    let outages = links.iter().filter(|link| link.told.is_by_egress()).flat_map(|link| &link.outages);
    let waits = outages.map(|outage| outage.end..outage.end + RECONNECTION_DELAYS[0]);
    waits.filter(|wait| wait.contains(&time)).map(|wait| wait.end).max().unwrap_or_default()
}

/// How a bundle crosses a link that takes it at the plan's rate.
pub struct Passage {
    /// When each contact carries some of the bundle.
    pub spans: Vec<Range<Time>>,
    /// When the bundle lands, or `Time::NEVER` if the contacts that are left do not carry it all.
    pub landing: Time,
}

impl Passage {
    /// The times of the bundle's first and last bits.
    pub fn span(&self) -> [Time; 2] {
        let start = self.spans.first().map_or(Time::NEVER, |span| span.start);
        [start, self.spans.last().map_or(start, |span| span.end)]
    }

    /// The events that count the passage in the link's statistics, as far as it has come by `now`.
    pub fn frames(&self, channel: &Channel, size: Size, now: Time) -> impl Iterator<Item = Event> {
        let (mut left, begun) = (size.0, self.spans.iter().take_while(move |span| span.start <= now));
        begun.map(move |span| {
            let (span, bps) = (
                span.start..span.end.min(now),
                channel.timeline.at(span.start).map_or(0, |it| it.rate.to_bps()),
            );
            let room = if bps == 0 {
                left
            } else {
                (bps as f64 / 8.0 * (span.end - span.start).as_secs_f64()) as u64
            };
            let bytes = left.min(room);
            left -= bytes;
            channel.frames(&span, Size(bytes), false)
        })
    }
}

pub struct Channel<'a> {
    scenario: &'a Scenario,
    pub link: LinkIndex,
    pub ends: [NodeId; 2],
    timeline: Cow<'a, Timeline>,
    outages: &'a [Range<Time>],
    /// Real nodes are left to find out by themselves that their configs break the link.
    has_gaps: bool,
    has_errors: bool,
    errors: Transmitter,
    busy_until: Time,
    last_landing: Time,
}

impl<'a> Channel<'a> {
    pub fn new(scenario: &'a Scenario, link: LinkIndex) -> Self {
        let (network, settings) = (&scenario.network, &scenario.links[link]);
        let ends = [network.nodes[network.links[link].from], network.receiver(link)];
        let timeline = &network.links[link].timeline;
        // If the connection closed, the router would hear of the outage from egress too.
        let (timeline, outages) = match settings.told == OutageReport::Command && settings.layer.is_over_tcp()
        {
            true => (Cow::Owned(timeline.without(&settings.outages)), &[][..]),
            false => (Cow::Borrowed(timeline), &settings.outages[..]),
        };
        // TCP repeats what an actual contact has missed, in the next one.
        let has_gaps =
            !(settings.gaps.is_empty() || (scenario.engine.has_real_nodes() && settings.breach().is_some()));
        let waits_out_gaps = settings.layer.is_over_tcp() && has_gaps;
        let timeline = if waits_out_gaps { Cow::Owned(timeline.without(&settings.gaps)) } else { timeline };
        Self {
            scenario,
            link,
            ends,
            timeline,
            outages,
            has_gaps,
            has_errors: !settings.models.impairments.is_empty(),
            errors: Transmitter::default(),
            busy_until: Time::ZERO,
            last_landing: Time::ZERO,
        }
    }

    fn contact_near(&self, time: Time) -> Option<&Segment> {
        [time, time - GRACE, time + GRACE].into_iter().find_map(|time| self.timeline.at(time))
    }

    /// The light time of the present contact, or else of the next, or else of the last.
    pub fn light_time(&self, time: Time) -> Time {
        self.timeline
            .remaining(time)
            .first()
            .or(self.timeline.segments().last())
            .map_or(Time::ZERO, |it| it.owlt)
    }

    /// The earliest that data sent at `time` or later could land, or else the next whole second.
    pub fn earliest_landing(&self, time: Time) -> Time {
        let limit = time.next_whole_second();
        let near = self.timeline.remaining(time - GRACE).iter().take_while(|it| it.start - GRACE < limit);
        near.map(|it| (it.start - GRACE).max(time) + it.owlt).fold(limit, Time::min)
    }

    /// The same for what crosses between contacts too.
    pub fn earliest_crossing(&self, time: Time) -> Time {
        let limit = time.next_whole_second();
        let ahead = self.timeline.remaining(time);
        let near = ahead.iter().take(ahead.partition_point(|it| it.start < limit) + 1).map(|it| it.owlt);
        self.earliest_landing(time).min(time + near.fold(self.light_time(time), Time::min))
    }

    pub fn is_out(&self, time: Time) -> bool {
        self.outages.get(self.outages.partition_point(|it| it.end <= time)).is_some_and(|it| it.start <= time)
    }

    /// When the sender is repaired, if it has failed at `time`.
    pub fn sender_down_until(&self, time: Time) -> Option<Time> {
        self.scenario.nodes[self.scenario.network.links[self.link].from].down_until(time)
    }

    pub fn is_receiver_down(&self, time: Time) -> bool {
        self.scenario.nodes[self.scenario.network.links[self.link].to].is_down(time)
    }

    /// When the first outage after `time` begins.
    pub fn next_outage(&self, time: Time) -> Time {
        let outages = self.outages;
        outages
            .get(outages.partition_point(|outage| outage.start <= time))
            .map_or(Time::NEVER, |outage| outage.start)
    }

    /// When the link next goes out or comes back, after `time`.
    pub fn next_outage_edge(&self, time: Time) -> Time {
        let next = self.outages.get(self.outages.partition_point(|outage| outage.end <= time));
        next.map_or(Time::NEVER, |outage| if outage.start > time { outage.start } else { outage.end })
    }

    /// The light time of a datagram that is sent at `time`, either way, if it needs a contact.
    pub fn crossing(&self, time: Time) -> Result<Time, Fate> {
        let contact = self.contact_near(time).ok_or(Fate::AfterContact)?;
        if self.is_out(time) || (self.has_gaps && self.scenario.links[self.link].meets_gap(time, time)) {
            Err(Fate::Lost)
        } else {
            Ok(contact.owlt)
        }
    }

    /// The light time of a datagram of data, which needs a contact and may also meet the link's errors.
    pub fn carry_datagram(&mut self, time: Time, size: Size) -> Result<Time, Fate> {
        let owlt = self.crossing(time)?;
        if self.has_errors && self.errors.is_corrupted(self.scenario, self.link, size) {
            Err(Fate::Lost)
        } else {
            Ok(owlt)
        }
    }

    /// The event for the link's statistics. The datagram is not held up: its sender keeps to the rate.
    pub fn occupancy(&mut self, time: Time, size: Size, is_repeat: bool) -> Event {
        let (start, contact) = (time.max(self.busy_until), self.timeline.at(time));
        let end = contact
            .map_or(start, |it| (start + time_to_send(size.0 * 8, it.rate)).min(it.window_end).max(start));
        self.busy_until = end;
        self.frames(&(start..end), size, is_repeat)
    }

    fn frames(&self, span: &Range<Time>, bytes: Size, is_repeat: bool) -> Event {
        let ([from, to], time, length) = (self.ends, span.start, span.end - span.start);
        Event::Frames { time, from, to, length, bytes, frames: 1, repeats: is_repeat.into() }
    }

    /// Sends bytes by TCP. They wait their turn, and wait for the next contact.
    pub fn carry_stream(&mut self, time: Time, size: Size) -> Passage {
        let (mut bits, mut spans, mut landing) = (size.0 * 8, Vec::new(), Time::NEVER);
        let time = time.max(std::mem::replace(&mut self.busy_until, Time::NEVER));
        for segment in self.timeline.remaining(time) {
            let start = time.max(segment.start);
            let end = start + time_to_send(bits, segment.rate);
            spans.push(start..end.min(segment.end));
            if end <= segment.end {
                (self.busy_until, landing) = (end, (end + segment.owlt).max(self.last_landing));
                self.last_landing = landing;
                break;
            }
            bits -= (u128::from(segment.rate.to_bps()) * u128::from((segment.end - start).0)
                / u128::from(Time::SECOND.0)) as u64;
        }
        Passage { spans, landing }
    }

    /// Forgets all that a connection had, once it has been cut.
    pub fn clear_stream(&mut self) {
        (self.busy_until, self.last_landing) = (Time::ZERO, Time::ZERO);
    }

    /// What a bundle of `size` takes on a connection.
    pub fn framed(&self, size: Size) -> Size {
        Size(size.0 + if self.scenario.links[self.link].layer == ConvergenceLayer::Stcp { 4 } else { 22 })
    }
}

pub fn time_to_send(bits: u64, rate: Rate) -> Time {
    let Rate::BitsPerSecond(bps) = rate else { return Time::ZERO };
    let nanoseconds = (u128::from(bits) * u128::from(Time::SECOND.0)).div_ceil(bps.get().into());
    Time(nanoseconds.try_into().unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{contact, scenario};

    fn two_contacts(toml: &str) -> Scenario {
        let contacts =
            [[1, 2, 10, 20, 8_000, 2], [1, 2, 30, 40, 16_000, 1]].map(|it| contact(it, Time::SECOND));
        scenario(&contacts, toml)
    }

    #[test]
    fn a_stream_waits_for_the_next_contact_and_a_datagram_is_lost() {
        let scenario = two_contacts("");
        let (mut channel, s) = (Channel::new(&scenario, 0), Time::seconds);
        // 2,000 bytes go in the first contact's last 2 s, and 4,000 take 2 s of the second.
        let passage = channel.carry_stream(s(18), Size(6_000));
        assert_eq!((passage.spans, passage.landing), (vec![s(18)..s(20), s(30)..s(32)], s(33)));
        assert_eq!(channel.carry_stream(s(19), Size(16_001)).landing, Time::NEVER);
        assert_eq!([s(20), s(21)].map(|time| channel.crossing(time)), [Ok(s(2)), Err(Fate::AfterContact)]);
    }

    #[test]
    fn a_connection_is_back_at_the_first_attempt_after_the_outage() {
        let reported = |layer: &str| {
            let outages = [[1, 2], [10, 14], [15, 16]]
                .map(|[start, end]| format!("{{from = 1, to = 2, start = {start}, end = {end}}}"));
            let toml = format!(
                "node_model = 'hdtn'\nhdtn_node.convergence_layer = '{layer}'\noutage = [{}]",
                outages.join(",")
            );
            reported_outages(&two_contacts(&toml), 0)
                .iter()
                .map(|it| [it.start, it.end].map(Time::whole_seconds))
                .collect::<Vec<_>>()
        };
        assert_eq!(reported("stcp"), [[1, 4], [10, 17]]);
        assert_eq!(reported("udp"), [[0; 2]; 0]);
    }
}
