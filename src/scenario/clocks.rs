//! `[[clock]]`: nodes that follow the plan too early or too late.

use std::ops::Range;
use std::sync::Arc;

use super::models::{Purpose, stream};
use super::nodes::NO_NODES;
use super::spread::Spread;
use super::{Scenario, join};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, Shape, table, unread};
use crate::plan::{FOREVER, NodeIndex, Segment, Timeline};
use crate::units::Time;

table! {
    pub(super) struct ClockKeys<'a> {
        node: Field<'a> = unread(Shape::Node.or_list()), "The node, a list of them, or all", required NO_NODES;
        late_start: Spread = Spread::of_times(), "When it starts; it counts the plan's times from then", or Spread::fixed(0);
        behind: Spread = Spread::of_times(), "How far its clock is behind", or Spread::fixed(0);
        ahead: Spread = Spread::of_times(), "How far its clock is ahead", or Spread::fixed(0);
    }
}

/// How far a node's time in the plan is off the run's. At most one of the two is above 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Skew {
    pub behind: Time,
    pub ahead: Time,
}

impl Skew {
    pub fn is_none(self) -> bool {
        self == Self::default()
    }

    /// What the node's clock shows at this time of the run. It stands at 0 until that comes.
    pub fn shown_at(self, time: Time) -> Time {
        time + self.ahead - self.behind
    }

    /// When the node's clock shows `time`.
    pub fn when(self, time: Time) -> Time {
        if [FOREVER, Time::NEVER].contains(&time) { time } else { time + self.behind - self.ahead }
    }

    pub fn is_in_whole_seconds(self) -> bool {
        self.behind.is_whole_seconds() && self.ahead.is_whole_seconds()
    }
}

fn spans(timeline: &Timeline) -> Vec<Range<Time>> {
    timeline.segments().iter().map(|it| it.start..it.end).collect()
}

impl Scenario {
    /// The entries for one node add up.
    pub(super) fn draw_clocks(&mut self, sections: &[Section]) -> Result<(), Problem> {
        let mut sums = vec![[Time::ZERO; 3]; if sections.is_empty() { 0 } else { self.nodes.len() }];
        for (section, position) in sections.iter().zip(0..) {
            let ClockKeys { node, late_start, behind, ahead } = Keys::read(section)?;
            section.refuse_if(
                section.members().len() < 2,
                "no clock is off",
                "give `late_start`, `behind` or `ahead`",
            )?;
            for node in node.nodes(&self.network)? {
                let random = &mut stream(self.seed, Purpose::Clocks, [self.network.nodes[node]; 2], position);
                for (sum, spread) in sums[node].iter_mut().zip([&late_start, &behind, &ahead]) {
                    *sum = (*sum + Time(spread.draw(random))).min(Time::LIMIT);
                }
            }
        }
        for (node, [start, behind, ahead]) in sums.into_iter().enumerate() {
            self.skew(node, Skew { behind: start + behind - ahead, ahead: ahead - (start + behind) }, start);
        }
        Ok(())
    }

    /// A link is open when its sender takes it to be, and loses what is sent when it is not really there.
    fn skew(&mut self, node: NodeIndex, skew: Skew, start: Time) {
        self.nodes[node].skew = skew;
        self.has_skews |= !skew.is_none();
        for link in self.network.outgoing(node).filter(|_| !skew.is_none()) {
            let planned = &self.network.links[link].timeline;
            let real = spans(&planned.without(&self.links[link].gaps));
            let moved = |it: &Segment| it.over(skew.when(it.start)..skew.when(it.end));
            let shifted = Timeline::from_iter(planned.segments().iter().map(moved));
            // Where the contact is really there, it has the rate and the light time of the true time.
            let parts = [
                planned.without(&spans(&planned.without(&spans(&shifted)))),
                shifted.without(&spans(planned)),
            ];
            let believed = Timeline::merged(parts.into_iter());
            self.links[link].gaps = spans(&believed.without(&real));
            join(&mut self.links[link].gaps);
            Arc::make_mut(&mut self.network).links[link].timeline = believed;
        }
        if start > Time::ZERO {
            // A node that is only late has no contact of its own before it starts.
            let own = self.network.outgoing(node).filter(|_| skew.behind < start);
            for link in own.chain(self.network.incoming(node).iter().copied()) {
                self.links[link].outages.push(Time::ZERO..start);
                join(&mut self.links[link].outages);
            }
            self.nodes[node].failures.push(Time::ZERO..start);
            join(&mut self.nodes[node].failures);
        }
    }

    /// Whether any link has other times or rates than its router takes it to have, so that this cannot be judged by the plan.
    pub fn strays_from_the_plan(&self) -> bool {
        self.has_key("clock") || self.has_key("slip.rate_share")
    }
}
