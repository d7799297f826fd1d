//! Runs the convergence layers, and is the channel that they use.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::IdealEngine;
use super::parts::{LayerTimer, Location, Slot};
use crate::plan::{LinkIndex, NodeIndex, Volume};
use crate::scenario::Scenario;
use crate::scenario::models::convergence::{Burst, BurstContent, Channel, ConvergenceLayer, Incident, Step};
use crate::sim::history::{Departure, Event, Fate, Form, History};
use crate::units::{NodeId, Rate, Size, Time};

#[derive(Default)]
pub struct ConvergenceLayers {
    /// The layers. One is taken out while it works, since it then has the engine for its channel.
    layers: Vec<Option<Box<dyn ConvergenceLayer>>>,
    /// Each link's position in `layers`. Links with the very same settings share one.
    of_link: Vec<Option<usize>>,
    pub open_transfers: usize,
    /// The events that are kept until the layer that caused them has returned.
    deferred: Vec<Event>,
    /// The next steps of the streams that wait for their nodes to add bundles.
    pub refilling: Vec<LayerTimer>,
}

impl ConvergenceLayers {
    pub fn new(scenario: &Scenario) -> Self {
        let (mut layers, mut positions) = (Vec::new(), HashMap::new());
        let of_link = scenario.links_and_lanes().map(|link| {
            let settings = scenario.lane_settings(link).models.layer.as_ref()?;
            Some(*positions.entry(Arc::as_ptr(settings).addr()).or_insert_with(|| {
                layers.push(Some(settings.start(scenario.nodes.len(), scenario.seed)));
                layers.len() - 1
            }))
        });
        Self { of_link: of_link.collect(), layers, ..Self::default() }
    }
}

impl<H: History> IdealEngine<'_, H> {
    pub(super) fn with_layer<T>(
        &mut self,
        link: LinkIndex,
        work: impl FnOnce(&mut dyn ConvergenceLayer, &mut Self) -> T,
    ) -> Option<T> {
        let position = self.layers.of_link[link]?;
        let mut layer = self.layers.layers[position].take()?;
        let result = work(&mut *layer, self);
        self.layers.layers[position] = Some(layer);
        Some(result)
    }

    #[inline]
    pub(super) fn is_layer_ready(&mut self, link: LinkIndex) -> bool {
        self.layers.of_link[link].is_none()
            || self.with_layer(link, |layer, channel| layer.is_ready(channel, link)).unwrap_or(true)
    }

    fn await_timer(&mut self, link: LinkIndex, time: Time) {
        let ticket = self.ticket();
        self.transmitters[link].await_timer(ticket);
        self.events.layer_timers.add(time, LayerTimer { ticket, link });
    }

    /// Begins a transfer on the link. A stream may have one already, which then gets a further bundle.
    pub(super) fn begin_transfer(&mut self, link: LinkIndex, size: Size) {
        self.with_layer(link, |layer, channel| layer.begin(channel, link, size));
        self.layers.open_transfers += usize::from(!self.transmitters[link].is_transferring());
        self.transmitters[link].takes_more = false;
        self.await_timer(link, self.now);
    }

    pub(super) fn record_deferred(&mut self) -> io::Result<()> {
        self.layers.deferred.drain(..).try_for_each(|event| self.history.record(&event))
    }

    pub(super) fn step_transfer(&mut self, LayerTimer { ticket, link }: LayerTimer) -> io::Result<()> {
        self.ends(link).into_iter().for_each(|(node, _)| self.loops.disturb_at(node));
        while self.transmitters[link].awaits(ticket) {
            let outcome =
                self.with_layer(link, |layer, channel| (layer.step(channel, link), layer.takes_more(link)));
            let (step, takes_more) = outcome.unwrap_or((Step::Done, false));
            self.record_deferred()?;
            if !std::mem::replace(&mut self.transmitters[link].takes_more, takes_more) && takes_more {
                self.ready.mark(self.scenario.lane(link).from);
            }
            match (step, self.transmitters[link].sending()) {
                (Step::Wait(until), _) => self.await_timer(link, until),
                (Step::Refill, _) => {
                    self.await_timer(link, Time::NEVER);
                    self.layers.refilling.push(LayerTimer { ticket: self.last_ticket, link });
                }
                (Step::Through(owlt), Some(slot)) => self.depart(slot, owlt, false)?,
                (Step::Through(owlt), None) => self.pass_message(link, self.now, owlt),
                (step, slot) => {
                    self.end_transfer(link);
                    slot.map_or(Ok(()), |slot| self.give_up(slot, link, &step))?;
                }
            }
        }
        Ok(())
    }

    /// Takes a bundle that ends while being sent off its link. A stream goes on if it has others.
    pub(super) fn withdraw(&mut self, link: LinkIndex, slot: Slot) {
        let transmitter = &self.transmitters[link];
        let position = transmitter.all_sending().position(|other| other == slot);
        match position.filter(|_| transmitter.is_transferring() && !transmitter.following().is_empty()) {
            Some(position) => {
                self.with_layer(link, |layer, _| layer.withdraw(link, position));
                self.await_timer(link, self.now);
            }
            None => drop(self.end_transfer(link)),
        }
    }

    fn give_up(&mut self, slot: Slot, link: LinkIndex, step: &Step) -> io::Result<()> {
        let form = self.bundles[slot].form();
        match step {
            // A custodian never gives a bundle up: it calls again.
            Step::NoAnswer if self.flow_of(slot).custody && matches!(form, Form::Whole | Form::Fragment) => {
                self.record_cut_off(slot)?;
                self.enqueue(slot);
                Ok(())
            }
            Step::NoAnswer => {
                if form == Form::Copy {
                    self.note_copy_left(slot, link, true);
                }
                self.end(slot, Departure::Fate(Fate::NoAnswer))
            }
            _ => self.depart(slot, Time::ZERO, true),
        }
    }

    /// Ends the link's transfer, and gives how much of the bundle is known to have been received.
    pub(super) fn end_transfer(&mut self, link: LinkIndex) -> Size {
        if !self.transmitters[link].end_transfer() {
            return Size(0);
        }
        self.layers.open_transfers -= 1;
        self.transmitters[link].takes_more = self.scenario.lane_settings(link).models.is_stream();
        if self.signalling.is_active() {
            self.release_radio(link);
        }
        self.ready.mark(self.scenario.lane(link).from);
        self.with_layer(link, |layer, channel| layer.end(channel, link)).unwrap_or_default()
    }

    /// When a link with no layer stops sending its bundle, which may expire or be cut off. Otherwise now.
    fn plain_transmission_end(&self, link: LinkIndex) -> Time {
        let Some(slot) = self.transmitters[link].sending() else { return self.now };
        match self.bundles[slot].location {
            Location::Sending { until, .. } if until != Time::NEVER => {
                let outage = self.scenario.lane_settings(link).next_outage(self.now);
                until.min(self.expiry_of(slot)).min(outage).max(self.now)
            }
            _ => self.now,
        }
    }

    fn note_frames(&mut self, link: LinkIndex, span: [Time; 2], bytes: Size, traffic: BurstContent) {
        let ([(_, from), (_, to)], [time, end]) = (self.ends(link), span);
        let (frames, repeats) =
            if let BurstContent::Frames { count, repeats } = traffic { (count, repeats) } else { (0, 0) };
        if let BurstContent::Frames { count, .. } = traffic {
            self.count_frames(link, count.max(1));
        }
        // It was still queued when the run ended.
        if time > self.scenario.duration {
            return;
        }
        let length = end - time;
        let is_message = match traffic {
            BurstContent::Frames { .. } => self.signalling.is_sending(link),
            BurstContent::Acknowledgement => false,
            BurstContent::RoutingMessage => true,
        };
        self.layers.deferred.push(match is_message {
            true => Event::RoutingMessage { time, from, to, length, bytes },
            false => Event::Frames { time, from, to, length, bytes, frames, repeats },
        });
    }
}

impl<H: History> Channel for IdealEngine<'_, H> {
    fn now(&self) -> Time {
        self.now
    }

    fn ends(&self, link: LinkIndex) -> [(NodeIndex, NodeId); 2] {
        [self.scenario.lane(link).from, self.scenario.lane(link).to]
            .map(|node| (node, self.network.nodes[node]))
    }

    fn way_back(&self, link: LinkIndex) -> Option<LinkIndex> {
        self.network.way_back(link)
    }

    fn listeners(&self, link: LinkIndex) -> Vec<(NodeIndex, Time)> {
        let links = self.network.outgoing(self.scenario.lane(link).from);
        let shares_layer = |it: LinkIndex| self.layers.of_link[it] == self.layers.of_link[link];
        let heard = links.filter(|&it| shares_layer(it) && !self.is_unheard(it, self.now..self.now));
        heard.filter_map(|it| Some((self.network.links[it].to, self.light_time(it, self.now)?))).collect()
    }

    fn least_rate(&self, link: LinkIndex, until: Time) -> Rate {
        let segments = self.scenario.lane(link).timeline.remaining(self.now).iter();
        segments
            .take_while(|segment| segment.start < until)
            .map(|segment| segment.rate)
            .fold(Rate::Unlimited, Rate::min)
    }

    fn light_time(&self, link: LinkIndex, time: Time) -> Option<Time> {
        let segment = self.scenario.lane(link).timeline.at(time)?;
        (!self.scenario.lane_settings(link).is_out(time)).then_some(segment.owlt)
    }

    fn next_edge(&self, link: LinkIndex) -> Time {
        let planned = self.scenario.lane(link).timeline.next_edge(self.now);
        planned.min(self.scenario.lane_settings(link).next_edge(self.now))
    }

    fn coded(&self, link: LinkIndex, size: Size) -> Size {
        self.scenario.lane_settings(link).models.code.coded(size)
    }

    fn send(&mut self, link: LinkIndex, bytes: Size, traffic: BurstContent) -> Option<Burst> {
        let start = self.plain_transmission_end(link).max(self.transmitters[link].reserved_until);
        let sent = self.scenario.lane(link).timeline.transmit(start, bytes, Volume::default())?;
        let next_outage = self.scenario.lane_settings(link).next_outage(start);
        let cut = Some(next_outage).filter(|&cut| cut < sent.finish || cut <= start);
        match cut {
            Some(cut) if cut <= self.now => return None,
            Some(cut) if cut <= start => {}
            Some(cut) => {
                self.transmitters[link].reserved_until = cut;
                self.note_frames(link, [start, cut], Size(0), traffic);
            }
            None => {
                self.transmitters[link].reserved_until = sent.finish;
                self.events.wake_ups.add(sent.finish, self.scenario.lane(link).from);
                self.note_frames(link, [start, sent.finish], bytes, traffic);
            }
        }
        Some(Burst { start, finish: sent.finish, owlt: sent.owlt, cut })
    }

    fn note_streamed(&mut self, link: LinkIndex, position: usize, span: Range<Time>, size: Size) {
        let ([(_, from), (_, to)], transmitter) = (self.ends(link), &self.transmitters[link]);
        let slot = position
            .checked_sub(1)
            .map_or(transmitter.sending(), |it| transmitter.following().get(it).copied());
        if let Some(bundle) = slot.map(|slot| &self.bundles[slot]).filter(|it| it.size > Size(0)) {
            let (time, length) = (span.start, span.end - span.start);
            self.layers.deferred.push(Event::Streamed { time, bundle: bundle.id, from, to, length, size });
        }
    }

    fn note(&mut self, link: LinkIndex, incident: Incident) {
        let [(_, from), (_, to)] = self.ends(link);
        self.layers.deferred.push(Event::Incident { time: self.now, from, to, incident });
    }

    fn note_sent(&mut self, link: LinkIndex, started: Time, bytes: Size, traffic: BurstContent) {
        self.note_frames(link, [started, self.now], bytes, traffic);
    }

    #[inline]
    fn corrupts(&mut self, link: LinkIndex, size: Size) -> bool {
        if self.scenario.lane_settings(link).models.impairments.is_empty() {
            return false;
        }
        self.loops.disturb_at(self.scenario.lane(link).from);
        self.transmitters[link].is_corrupted(self.scenario, link, size)
    }

    fn is_unheard(&self, link: LinkIndex, span: Range<Time>) -> bool {
        self.scenario.lane_settings(link).meets_gap(span.start, span.end)
    }

    fn time_after(&self, link: LinkIndex, start: Time, bytes: Size) -> Time {
        let sent = self.scenario.lane(link).timeline.transmit(start, bytes, Volume::default());
        sent.map_or(Time::NEVER, |sent| sent.finish)
    }

    fn lands_in_contact(&self, link: LinkIndex, size: Size) -> bool {
        let timeline = &self.scenario.lane(link).timeline;
        let sent = timeline.transmit(self.now, self.coded(link, size), Volume::default());
        sent.zip(timeline.at(self.now))
            .is_some_and(|(sent, segment)| sent.finish + sent.owlt <= segment.window_end)
    }

    fn note_call(&mut self, link: LinkIndex) {
        self.count_frames(link, 1);
    }

    fn note_linked(&mut self, link: LinkIndex, started: Time) {
        let [(_, from), (_, to)] = self.ends(link);
        self.layers.deferred.push(Event::Linked { time: started, from, to, length: self.now - started });
    }

    fn mark_ready(&mut self, node: NodeIndex) {
        self.ready.mark(node);
    }
}
