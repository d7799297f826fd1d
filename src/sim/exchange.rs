//! Runs ARQ and HF radio, and is the air that they use.

use std::io;

use super::agenda::Kind;
use super::bundle::{Place, Slot};
use super::engine::Engine;
use super::history::{Event, Fate, Form, Why};
use crate::models::transport::arq::Arq;
use crate::models::transport::hf::Hf;
use crate::models::transport::{Air, Burst, Step, Traffic, Transport};
use crate::plan::{LinkIndex, NodeIndex, Volume};
use crate::scenario::{Carriage, Scenario};
use crate::units::{NodeId, Rate, Size, Time};

pub struct Transports {
    /// ARQ and HF radio. One is out of here while it has the engine for its air.
    models: [Option<Box<dyn Transport>>; 2],
    /// Links that are in an exchange.
    pub open: usize,
    unrecorded: Vec<Event>,
}

impl Transports {
    pub fn new(scenario: &Scenario) -> Self {
        let arq = scenario.links.iter().map(|link| match link.models.carriage {
            Carriage::Arq(settings) => Some(settings),
            _ => None,
        });
        let hf = scenario.hf.clone().map(|settings| Hf::new(settings, scenario.nodes.len(), scenario.seed));
        let models = [Some(Box::new(Arq::new(arq.collect())) as _), hf.map(|hf| Box::new(hf) as _)];
        Self { models, open: 0, unrecorded: Vec::new() }
    }
}

impl Engine<'_> {
    fn with_transport<T>(
        &mut self,
        link: LinkIndex,
        work: impl FnOnce(&mut dyn Transport, &mut Self) -> T,
    ) -> Option<T> {
        let which = match self.scenario.links[link].models.carriage {
            Carriage::Plain => return None,
            Carriage::Arq(_) => 0,
            Carriage::Hf => 1,
        };
        let mut transport = self.transports.models[which].take()?;
        let result = work(&mut *transport, self);
        self.transports.models[which] = Some(transport);
        Some(result)
    }

    pub fn is_transport_ready(&mut self, link: LinkIndex) -> bool {
        self.with_transport(link, |transport, air| transport.is_ready(air, link)).unwrap_or(true)
    }

    pub fn begin_exchange(&mut self, link: LinkIndex, slot: Slot) {
        let (size, ticket) = (self.bundles[slot].size, self.ticket());
        self.with_transport(link, |transport, air| transport.begin(air, link, size));
        self.links[link].exchange = Some(ticket);
        self.transports.open += 1;
        self.agenda.add(Kind::Step, self.now, ticket, link as Slot);
    }

    pub fn step_exchange(&mut self, link: LinkIndex, ticket: u64) -> io::Result<()> {
        while self.links[link].exchange == Some(ticket) {
            let step =
                self.with_transport(link, |transport, air| transport.step(air, link)).unwrap_or(Step::Done);
            self.transports.unrecorded.drain(..).try_for_each(|event| self.history.record(&event))?;
            match (step, self.links[link].sending) {
                (Step::Wait(until), _) => {
                    let ticket = self.ticket();
                    self.links[link].exchange = Some(ticket);
                    self.agenda.add(Kind::Step, until, ticket, link as Slot);
                }
                (Step::Through(owlt), slot) => slot.map_or(Ok(()), |slot| self.depart(slot, owlt, false))?,
                (step, slot) => {
                    self.end_exchange(link);
                    slot.map_or(Ok(()), |slot| self.give_up(slot, link, &step))?;
                }
            }
        }
        Ok(())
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
                self.end(slot, Why::Fate(Fate::NoAnswer))
            }
            _ => self.depart(slot, Time::ZERO, true),
        }
    }

    /// Gives how much of the bundle is known to have been received.
    pub fn end_exchange(&mut self, link: LinkIndex) -> Size {
        if self.links[link].exchange.take().is_none() {
            return Size(0);
        }
        self.transports.open -= 1;
        self.stir(self.network.links[link].from);
        self.with_transport(link, |transport, air| transport.end(air, link)).unwrap_or_default()
    }

    fn note_frames(&mut self, link: LinkIndex, span: [Time; 2], bytes: Size, traffic: Traffic) {
        let ([(_, from), (_, to)], [time, end]) = (self.ends(link), span);
        let (frames, repeats) =
            if let Traffic::Frames { count, repeats } = traffic { (count, repeats) } else { (0, 0) };
        if let Traffic::Frames { count, .. } = traffic {
            self.count_frames(link, count.max(1));
        }
        self.transports.unrecorded.push(Event::Frames {
            time,
            from,
            to,
            length: end - time,
            bytes,
            frames,
            repeats,
        });
    }
}

impl Air for Engine<'_> {
    fn now(&self) -> Time {
        self.now
    }

    fn ends(&self, link: LinkIndex) -> [(NodeIndex, NodeId); 2] {
        [self.network.links[link].from, self.network.links[link].to]
            .map(|node| (node, self.network.nodes[node]))
    }

    fn way_back(&self, link: LinkIndex) -> Option<LinkIndex> {
        self.network.way_back(link)
    }

    fn least_rate(&self, link: LinkIndex, until: Time) -> Rate {
        let segments = self.network.links[link].timeline.remaining(self.now).iter();
        segments
            .take_while(|segment| segment.start < until)
            .map(|segment| segment.rate)
            .fold(Rate::Unlimited, Rate::min)
    }

    fn light_time(&self, link: LinkIndex, time: Time) -> Option<Time> {
        let segment =
            self.network.links[link].timeline.at(time).filter(|_| !self.scenario.links[link].is_out(time));
        segment.map(|segment| segment.owlt)
    }

    fn next_edge(&self, link: LinkIndex) -> Time {
        self.next_edge_of(link)
    }

    fn coded(&self, link: LinkIndex, size: Size) -> Size {
        self.scenario.links[link].models.code.coded(size)
    }

    fn send(&mut self, link: LinkIndex, bytes: Size, traffic: Traffic) -> Option<Burst> {
        let busy_until = match self.links[link].sending.map(|slot| self.bundles[slot].place) {
            Some(Place::Sending { until, .. }) if until != Time::NEVER => until,
            _ => self.now,
        };
        let start = busy_until.max(self.links[link].reserved_until);
        let sent = self.network.links[link].timeline.transmit(start, bytes, Volume::default())?;
        let outages = &self.scenario.links[link].outages;
        let next_outage = outages.get(outages.partition_point(|outage| outage.end <= start));
        let cut = next_outage.map(|outage| outage.start).filter(|&cut| cut < sent.finish || cut <= start);
        match cut {
            Some(cut) if cut <= self.now => return None,
            Some(cut) if cut <= start => {}
            Some(cut) => {
                self.links[link].reserved_until = cut;
                self.note_frames(link, [start, cut], Size(0), traffic);
            }
            None => {
                self.links[link].reserved_until = sent.finish;
                self.agenda.add(Kind::Stir, sent.finish, self.network.links[link].from as u64, 0);
                self.note_frames(link, [start, sent.finish], bytes, traffic);
            }
        }
        Some(Burst { finish: sent.finish, owlt: sent.owlt, is_cut_off: cut.is_some() })
    }

    fn note_sent(&mut self, link: LinkIndex, started: Time, bytes: Size, traffic: Traffic) {
        self.note_frames(link, [started, self.now], bytes, traffic);
    }

    fn spoils(&mut self, link: LinkIndex, size: Size) -> bool {
        self.is_spoilt(link, size)
    }

    fn note_call(&mut self, link: LinkIndex) {
        self.count_frames(link, 1);
    }

    fn note_linked(&mut self, link: LinkIndex, started: Time) {
        let [(_, from), (_, to)] = self.ends(link);
        self.transports.unrecorded.push(Event::Linked {
            time: started,
            from,
            to,
            length: self.now - started,
        });
    }

    fn stir(&mut self, node: NodeIndex) {
        Engine::stir(self, node);
    }
}
