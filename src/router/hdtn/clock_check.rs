//! Finds a build that reads the time in a way that the shim cannot see, such as from the processor or a file.
//!
//! Such a build looks like one that routes badly. It differs in that it routes well on the wall clock.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::HdtnKind;
use crate::hdtn::config::ConfigFile;
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan};
use crate::router::{Router, Settings};
use crate::scenario::{Change, Message, PlanFile, Recipe, Scenario, ScriptedEvent};
use crate::units::{NodeId, Rate, Time};

/// The ends and the seconds of each contact. Node 1's links follow its timers, and its route to node 4 follows
/// the time that it reads. Node 5 counts as full for the first second.
const CONTACTS: [[u64; 4]; 5] = [[1, 2, 1, 2], [2, 4, 0, 2], [1, 3, 2, 3], [3, 4, 0, 3], [1, 5, 0, 3]];
/// Node 1's released links and its next hop for node 4, in each second.
const RIGHT: [(&[u64], u64); 3] = [(&[], 2), (&[2, 5], 2), (&[3, 5], 3)];
/// The router is looked at this long after each second, so that a late timer is no difference.
const LOOK_AFTER: Time = Time(700_000_000);

pub fn follows_another_clock(kind: HdtnKind, settings: &Settings, config: &ConfigFile) -> bool {
    let mut router = Router { kind: Arc::new(kind), settings: settings.clone() };
    router.settings.gauge = Arc::default();
    // A router that fails here will do so again where its failure can be told.
    scenario(config).is_some_and(|scenario| {
        is_right(&router, &scenario) == Some(false) && {
            router.settings.real_time = true;
            is_right(&router, &scenario) == Some(true)
        }
    })
}

fn scenario(config: &ConfigFile) -> Option<Scenario> {
    let contacts = CONTACTS.map(|[from, to, start, end]| {
        let (start, end) = (Time::seconds(start), Time::seconds(end));
        Contact {
            from: NodeId(from),
            to: NodeId(to),
            start,
            end,
            rate: Rate::from_bps(8_000),
            owlt: Time::ZERO,
        }
    });
    let plan = ContactPlan::of_hdtn_text("plan.json", hdtn_text(&contacts)).ok()?;
    let full =
        ScriptedEvent { node: NodeId(1), time: Time::ZERO, message: Message::NeighbourFull(NodeId(5)) };
    let recipe = Recipe::of_plan("clock", PlanFile::Read(".".to_owned(), plan.into()));
    recipe
        .with([Change::AvoidFullFor(Time::SECOND), Change::RouterEvent(full)])
        .with_hdtn_config(config)
        .check()
        .ok()
}

fn is_right(router: &Router, scenario: &Scenario) -> Option<bool> {
    let look = |second: usize| Time::seconds(second as u64) + LOOK_AFTER;
    let replies = router.transcript(scenario, 0, Vec::new(), look(RIGHT.len() - 1), Vec::new).ok()?.replies;
    Some(RIGHT.iter().enumerate().all(|(second, &(links, hop))| {
        let (mut released, mut next_hop) = (BTreeSet::new(), None);
        for (_, reply) in replies.iter().filter(|&&(time, _)| time <= look(second)) {
            for link in &reply.links {
                _ = if link.up {
                    released.insert(link.neighbour.0)
                } else {
                    released.remove(&link.neighbour.0)
                };
            }
            next_hop =
                reply.routes.iter().rfind(|route| route.0 == NodeId(4)).map_or(next_hop, |route| route.1);
        }
        released.iter().eq(links) && next_hop == Some(NodeId(hop))
    }))
}
