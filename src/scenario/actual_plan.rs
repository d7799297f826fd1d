//! `actual_plan`: when the links really carry what is sent. No node knows it.

use std::collections::HashMap;
use std::ops::Range;

use super::Scenario;
use crate::input::Problem;
use crate::plan::{Contact, Timeline};
use crate::units::Time;

/// The contacts that really happen, with the first plan's node numbers and clock.
pub struct ActualPlan {
    /// Each contact with the type of its link.
    pub contacts: Vec<(Contact, String)>,
    /// Where the scenario names the actual plan.
    pub place: String,
}

impl ActualPlan {
    /// Gives each link and lane the times in which it is up by the plan alone.
    pub fn mark(&self, scenario: &mut Scenario) {
        let mut of_pair = HashMap::<_, Vec<_>>::new();
        self.contacts.iter().for_each(|it| of_pair.entry(it.0.pair()).or_default().push(it));
        let has_types = self.contacts.iter().any(|(_, name)| !name.is_empty());
        let (mut differs, mut happens) = (false, false);
        for lane in scenario.links_and_lanes() {
            let pair = (scenario.network.nodes[scenario.lane(lane).from], scenario.far_end(lane));
            let wanted =
                scenario.link_types.name(lane).filter(|_| has_types && scenario.lanes_of(lane).len() == 1);
            let all = of_pair.get(&pair).into_iter().flatten();
            let own = all.filter(|(_, name)| wanted.is_none_or(|wanted| name == wanted));
            let (planned, actual) =
                (&scenario.lane(lane).timeline, Timeline::of(own.map(|it| it.0).collect()));
            // A link that has lanes is only their sum.
            let carries = lane >= scenario.links.len() || scenario.lanes_of(lane).len() == 1;
            for real in actual.segments().iter().filter(|_| carries) {
                let met = planned.remaining(real.start).iter().take_while(|it| it.start < real.end);
                met.for_each(|it| {
                    (happens, differs) = (true, differs || (it.rate, it.owlt) != (real.rate, real.owlt))
                });
            }
            let spans = |timeline: &Timeline| -> Vec<Range<Time>> {
                timeline.segments().iter().map(|it| it.start..it.end).collect()
            };
            let unplanned = &scenario.lane_settings(lane).opportunities;
            let mut gaps = spans(&planned.without(&spans(&actual)).without(unplanned));
            super::join(&mut gaps);
            scenario.lane_settings_mut(lane).gaps = gaps;
        }
        let mut warn = |cause: &str, remedy: &str| {
            scenario.warnings.push(Problem::new(&self.place, format!("`actual_plan`: {cause}"), remedy))
        };
        if has_types && self.contacts.iter().any(|(_, name)| scenario.link_types.lacks(name)) {
            let cause = "it has a type of link that the plan lacks, which carries nothing";
            warn(cause, "spell the types alike in both");
        }
        if differs {
            let cause = "some of its rates or light times are not the plan's, and only its windows count";
            warn(cause, "links keep the plan's");
        }
        if !happens {
            let cause = "none of its contacts meets one of the plan, so all that is sent is lost";
            warn(cause, "give both plans the same nodes, types and clock");
        }
    }
}
