//! Makes a case larger, longer or otherwise different along one axis.
//!
//! Most of these leave the right answers as they were, ties aside. A router's answers on the stretched case are
//! judged like any others, so one that does not survive the stretch is found. Baselines know a case by its
//! content, so no stretch may ever change.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use strum::{EnumString, IntoStaticStr, VariantArray, VariantNames};

use super::generated::Dice;
use crate::input::Problem;
use crate::job::validate::Subject;
use crate::job::validate::stimulus::{Outage, Stimulus};
use crate::job::validate::subject::SubjectOrigin;
use crate::plan::{Contact, hdtn};
use crate::scenario::{InertMessage, Message, OutageReport, ScriptedEvent};
use crate::units::{NodeId, Rate, Time};

/// HDTN reads node numbers and seconds as an `int`.
const LARGEST_NUMBER: u64 = i32::MAX as u64;
const MOST_PARTS: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Axis {
    Destinations,
    Hops,
    Neighbours,
    Outducts,
    Contacts,
    Decoys,
    Repeat,
    Squeeze,
    Shift,
    Scale,
    Wait,
    Light,
    Numbers,
    Rate,
    Reverse,
    Edit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub axis: Axis,
    pub size: u64,
}

impl Stretch {
    pub fn parse(text: &str) -> Option<Self> {
        let (axis, size) = text.split_once('=')?;
        Some(Self { axis: axis.parse().ok()?, size: size.parse().ok().filter(|&size| size > 0)? })
    }
}

impl fmt::Display for Stretch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "+{}={}", <&str>::from(self.axis), self.size)
    }
}

/// A case on its way to being stretched.
pub struct Draft {
    contacts: Vec<Contact>,
    stimuli: Vec<Stimulus>,
    /// The node whose router is under test.
    node: NodeId,
    base: Arc<Subject>,
    stretches: Vec<Stretch>,
}

impl Draft {
    /// Gives `None` if the result would be past what HDTN can read, or too large to hold.
    pub fn new(base: &Arc<Subject>, stretches: &[Stretch]) -> Option<Self> {
        let (contacts, mut sent) = (base.scenario.plan.contacts.clone(), BTreeMap::<_, u64>::new());
        contacts.iter().for_each(|contact| *sent.entry(contact.from).or_default() += 1);
        let busiest = sent.into_iter().rev().max_by_key(|&(_, count)| count)?.0;
        let (node, stimuli, stretches) =
            (base.only.unwrap_or(busiest), base.stimuli.clone(), stretches.to_vec());
        let mut draft = Self { contacts, stimuli, node, base: base.clone(), stretches };
        for stretch in draft.stretches.clone() {
            draft.apply(stretch)?;
            let is_readable =
                |it: &Contact| it.from.max(it.to).0.max(it.owlt.whole_seconds()) <= LARGEST_NUMBER;
            (draft.all_contacts().all(is_readable) && draft.end().whole_seconds() <= LARGEST_NUMBER)
                .then_some(())?;
        }
        Some(draft)
    }

    pub fn into_subject(self) -> Result<Subject, Problem> {
        let name = self.base.name.clone() + &String::from_iter(self.stretches.iter().map(Stretch::to_string));
        let entries = Vec::from_iter(self.contacts.iter().enumerate().map(|(id, it)| hdtn::entry(id, it)));
        let is_light =
            |it: &Stretch| matches!(it.axis, Axis::Numbers | Axis::Rate | Axis::Reverse | Axis::Edit);
        let only = (self.base.only.is_some() || !self.stretches.iter().all(is_light)).then_some(self.node);
        let subject = Subject::of_entries(
            &name,
            &entries,
            self.stimuli,
            &self.base.scenario.shared_hdtn_config().file,
        )?;
        Ok(Subject { origin: SubjectOrigin::Stretched(self.base, self.stretches), only, ..subject })
    }

    /// A rough measure of what the case costs HDTN, which copies its plan for each destination at each event, and
    /// wakes every five minutes for the first day of each silence.
    pub fn work(&self) -> u64 {
        let own = self.all_contacts().filter(|it| it.from == self.node).flat_map(|it| [it.start, it.end]);
        let mut moments = Vec::from_iter(own.chain(self.stimuli.iter().flat_map(moments)));
        moments.sort_unstable();
        let wake_ups: u64 =
            moments.windows(2).map(|it| ((it[1] - it[0]).whole_seconds() / 300).min(300)).sum();
        let (contacts, nodes) = (self.contacts.len() as u64, self.nodes().len() as u64);
        let decoys: u64 = self.stretches.iter().filter(|it| it.axis == Axis::Decoys).map(|it| it.size).sum();
        moments.len() as u64 * nodes * (contacts + 100) * (1 + decoys / 100)
            + 100 * self.all_contacts().count() as u64
            + 200 * wake_ups
    }

    fn all_contacts(&self) -> impl Iterator<Item = &Contact> {
        let uploaded = self.stimuli.iter().flat_map(|stimulus| match stimulus {
            Stimulus::Upload(_, contacts) => &contacts[..],
            _ => &[],
        });
        self.contacts.iter().chain(uploaded)
    }

    fn plans(&mut self) -> impl Iterator<Item = &mut Vec<Contact>> {
        let uploads = self.stimuli.iter_mut().filter_map(|stimulus| match stimulus {
            Stimulus::Upload(_, contacts) => Some(contacts),
            _ => None,
        });
        [&mut self.contacts].into_iter().chain(uploads)
    }

    fn nodes(&self) -> Vec<NodeId> {
        let mut nodes = Vec::from_iter(self.all_contacts().flat_map(|it| [it.from, it.to]));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn end(&self) -> Time {
        let edges = self.all_contacts().map(|it| it.start.max(it.end));
        edges.chain(self.stimuli.iter().flat_map(moments)).fold(Time::SECOND, Time::max)
    }

    fn apply(&mut self, Stretch { axis, size }: Stretch) -> Option<()> {
        let parts = (self.all_contacts().count() + self.stimuli.len()) as u64;
        let copies = match axis {
            Axis::Repeat | Axis::Neighbours => parts,
            Axis::Destinations | Axis::Hops | Axis::Outducts | Axis::Contacts | Axis::Decoys => {
                self.plans().count() as u64
            }
            _ => 0,
        };
        (size.saturating_mul(copies) <= MOST_PARTS).then_some(())?;
        let (node, end, last) = (self.node, self.end(), self.nodes().last()?.0);
        let far = self.contacts.iter().map(|contact| contact.to).filter(|&to| to != node).max()?.0;
        let lasting = |from, to, owlt| contact([from, to], Time::ZERO..end, Time::seconds(owlt));
        let length = Time::seconds(size.min(LARGEST_NUMBER + 1));
        match axis {
            Axis::Destinations => self.add((1..=size).map(|it| lasting(far, last + it, it % 50))),
            Axis::Hops => {
                self.add((0..size).map(|it| lasting(if it == 0 { far } else { last + it }, last + it + 1, 0)))
            }
            Axis::Neighbours | Axis::Outducts => {
                self.add_neighbours(size, far + size, axis == Axis::Neighbours)?
            }
            Axis::Contacts => {
                let start = |it| Time::seconds(it % end.whole_seconds());
                self.add((0..size).map(|it| {
                    contact([last + 1, last + 2], start(it)..start(it) + Time::SECOND, Time::ZERO)
                }));
                // An upload's times count from when it is sent, so all uploads then begin with the same text.
                for stimulus in &mut self.stimuli {
                    if let Stimulus::Upload(time, contacts) = stimulus {
                        let added = &mut contacts[..size as usize];
                        added
                            .iter_mut()
                            .for_each(|it| (it.start, it.end) = (it.start + *time, it.end + *time));
                    }
                }
            }
            Axis::Decoys => {
                let decoy = |it| {
                    let rate = Rate::from_bps(super::notation::USUAL_RATE_BPS + it);
                    Contact { rate, ..lasting(last + 1, last + 2 + it % 2, 0) }
                };
                self.add((0..size).map(decoy).chain([lasting(node.0, last + 1, 0)]));
            }
            Axis::Repeat => self.repeat(size, Time::seconds((end - Time::TICK).whole_seconds() + 1)),
            Axis::Squeeze => {
                for stimulus in self.stimuli.iter_mut().filter(|it| !matches!(it, Stimulus::Upload(..))) {
                    retime(stimulus, |time| Time(time.0 / size));
                    (!matches!(stimulus, Stimulus::Outage(it) if it.start == it.end)).then_some(())?;
                }
            }
            Axis::Shift => self.retime(|time| time + length),
            Axis::Scale => {
                let scaled = |time: Time| Time(time.0.saturating_mul(size)).min(Time::LIMIT);
                self.retime(scaled);
                self.plans().flatten().for_each(|contact| contact.owlt = scaled(contact.owlt));
                for stimulus in &mut self.stimuli {
                    if let Stimulus::AvoidFullFor(time) = stimulus {
                        *time = scaled(*time).min(Time::seconds(LARGEST_NUMBER));
                    }
                }
            }
            Axis::Wait | Axis::Light => {
                for contact in self.plans().flatten() {
                    if contact.from != node {
                        (contact.start, contact.end) = (contact.start + length, contact.end + length);
                    } else if axis == Axis::Light {
                        contact.owlt = contact.owlt + length;
                    }
                }
            }
            Axis::Numbers => self.renumber(|number| number.saturating_mul(size)),
            Axis::Rate => {
                let rate = |position| Rate::from_bps(size.min(1 << 60) + position);
                self.plans().flatten().zip(0..).for_each(|(contact, position)| contact.rate = rate(position));
            }
            Axis::Reverse => {
                self.renumber(|number| last.saturating_sub(number) + 1);
                self.plans().for_each(|plan| plan.reverse());
            }
            Axis::Edit => self.edit(&mut Dice::new(size, 0, 3), end.whole_seconds())?,
        }
        Some(())
    }

    /// Lists these first in each plan, so that what matters comes last.
    fn add(&mut self, contacts: impl Iterator<Item = Contact>) {
        let contacts = Vec::from_iter(contacts);
        self.plans().for_each(|plan| drop(plan.splice(..0, contacts.iter().copied())));
    }

    /// Gives the node neighbours whose outducts come before its own. Those that are usable are slow ways to `far`,
    /// and have all that befalls its first neighbour. The others are down throughout.
    fn add_neighbours(&mut self, count: u64, far: u64, are_usable: bool) -> Option<()> {
        self.renumber(|number| number + count);
        let (node, end) = (self.node, self.end());
        let first = self.contacts.iter().filter(|it| it.from == node).map(|it| it.to).min()?;
        for added in (1..=count).map(NodeId) {
            let down = Outage {
                from: node,
                to: added,
                start: Time::ZERO,
                end: Time::NEVER,
                told: OutageReport::InitiallyDown,
            };
            let copy = |stimulus: &Stimulus| match *stimulus {
                Stimulus::Outage(it) if (it.from, it.to) == (node, first) => {
                    Some(Stimulus::Outage(Outage { to: added, ..it }))
                }
                Stimulus::Event(it) if it.node == node && it.message == Message::NeighbourFull(first) => {
                    Some(Stimulus::Event(ScriptedEvent { message: Message::NeighbourFull(added), ..it }))
                }
                _ => None,
            };
            let stimuli = if are_usable {
                self.stimuli.iter().filter_map(copy).collect()
            } else {
                vec![Stimulus::Outage(down)]
            };
            self.stimuli.extend(stimuli);
        }
        let ways =
            |it| [[node.0, it], [it, far]].map(|ends| contact(ends, Time::ZERO..end, Time::seconds(5 + it)));
        self.add((1..=count).flat_map(|it| ways(it).into_iter().take(1 + usize::from(are_usable))));
        Some(())
    }

    fn repeat(&mut self, count: u64, period: Time) {
        let (contacts, stimuli) = (self.contacts.clone(), self.stimuli.clone());
        let has_uploads = self.plans().count() > 1;
        let is_lasting = |it: &Contact| it.start == Time::ZERO && it.end == period && !has_uploads;
        let whole = Time(period.0.saturating_mul(count)).min(Time::LIMIT);
        self.contacts.iter_mut().filter(|it| is_lasting(it)).for_each(|it| it.end = whole);
        for start in (1..count).map(|round| Time(period.0.saturating_mul(round)).min(Time::LIMIT)) {
            let later = contacts.iter().filter(|it| !is_lasting(it));
            let later = later.map(|it| Contact { start: it.start + start, end: it.end + start, ..*it });
            match has_uploads {
                true => self.stimuli.push(Stimulus::Upload(start, later.collect())),
                false => self.contacts.extend(later),
            }
            for mut stimulus in stimuli.iter().filter(|it| is_repeatable(it)).cloned() {
                retime(&mut stimulus, |time| time + start);
                self.stimuli.push(stimulus);
            }
        }
    }

    fn retime(&mut self, new: impl Fn(Time) -> Time) {
        self.contacts.iter_mut().for_each(|it| (it.start, it.end) = (new(it.start), new(it.end)));
        self.stimuli.iter_mut().for_each(|stimulus| retime(stimulus, &new));
    }

    fn renumber(&mut self, new: impl Fn(u64) -> u64) {
        let new = |node: NodeId| NodeId(new(node.0));
        self.node = new(self.node);
        self.contacts.iter_mut().for_each(|it| (it.from, it.to) = (new(it.from), new(it.to)));
        self.stimuli.iter_mut().for_each(|stimulus| stimulus.renumber(new));
    }

    /// Makes one small change at random.
    fn edit(&mut self, dice: &mut Dice, end: u64) -> Option<()> {
        let (nodes, position) = (self.nodes(), dice.below(self.contacts.len() as u64) as usize);
        let [start, length] = [dice.below(end), 1 + dice.below(end.div_ceil(2))].map(Time::seconds);
        let ([from, to], old) = ([(); 2].map(|()| *dice.pick(&nodes)), self.contacts[position]);
        let is_told_plainly =
            |it: &Stimulus| !matches!(it, Stimulus::Outage(it) if it.told != OutageReport::LinkStatus);
        match dice.below(5) {
            0 if start < old.end => self.contacts[position].start = start,
            0 | 1 => self.contacts[position].end = old.start + length,
            2 if from != to => self.contacts.push(contact(
                [from.0, to.0],
                start..start + length,
                Time::seconds(dice.below(3)),
            )),
            3 if self.stimuli.iter().all(is_told_plainly) && old.from != old.to => {
                let (from, to, told) = (old.from, old.to, OutageReport::LinkStatus);
                self.stimuli.push(Stimulus::Outage(Outage { from, to, start, end: start + length, told }));
            }
            _ => self.contacts[position].owlt = Time::seconds(dice.below(8)),
        }
        Some(())
    }
}

fn contact([from, to]: [u64; 2], span: std::ops::Range<Time>, owlt: Time) -> Contact {
    let rate = Rate::from_bps(super::notation::USUAL_RATE_BPS);
    Contact { from: NodeId(from), to: NodeId(to), start: span.start, end: span.end, rate, owlt }
}

/// Whether it is one that can only come as the router starts.
fn is_initial(stimulus: &Stimulus) -> bool {
    match *stimulus {
        Stimulus::Outage(Outage { told, .. }) => {
            matches!(told, OutageReport::InitiallyDown | OutageReport::NoOutduct)
        }
        Stimulus::Event(event) => matches!(event.message, Message::InertMessage(InertMessage::Late(_))),
        Stimulus::Upload(..) => false,
        Stimulus::AvoidFullFor(_) => true,
    }
}

fn is_repeatable(stimulus: &Stimulus) -> bool {
    !is_initial(stimulus) && !matches!(stimulus, Stimulus::Outage(Outage { end: Time::NEVER, .. }))
}

fn moments(stimulus: &Stimulus) -> impl Iterator<Item = Time> + use<> {
    let both = match *stimulus {
        Stimulus::Outage(Outage { start, end, .. }) => [start, end],
        Stimulus::Upload(time, _) | Stimulus::Event(ScriptedEvent { time, .. }) => [time, Time::NEVER],
        Stimulus::AvoidFullFor(_) => [Time::NEVER; 2],
    };
    both.into_iter().filter(|&time| time != Time::NEVER)
}

fn retime(stimulus: &mut Stimulus, new: impl Fn(Time) -> Time) {
    let is_initial = is_initial(stimulus);
    let first = |time| if is_initial { time } else { new(time) };
    match stimulus {
        Stimulus::Outage(Outage { start, end, .. }) => {
            (*start, *end) = (first(*start), if *end == Time::NEVER { *end } else { new(*end) });
        }
        Stimulus::Upload(time, contacts) => {
            *time = new(*time);
            contacts.iter_mut().for_each(|it| (it.start, it.end) = (new(it.start), new(it.end)));
        }
        Stimulus::Event(event) => event.time = first(event.time),
        Stimulus::AvoidFullFor(_) => {}
    }
}
