//! Changes to a running network, each as the changes that give its scenario the same future.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

use super::draft::Draft;
use super::request::MOST_UPLOAD_MIB;
use super::request::{Scalar, Sending, Steering};
use crate::input::Problem;
use crate::scenario::{AddedFlow, Change, Scenario};
use crate::units::{Decimal, NodeId, Size, Time};

/// Changes the scenario `before`, and writes the same into its `draft`.
pub fn apply(
    draft: &mut Draft,
    before: &Scenario,
    now: Time,
    command: &Steering,
) -> Result<Arc<Scenario>, Problem> {
    let (network, mut changes, mut to_come_up) = (&before.network, Vec::new(), Vec::new());
    if now > before.duration && !matches!(command, Steering::End { .. }) {
        let cause = format!("its run has ended at {} s", before.duration);
        return Err(Problem::new(
            &before.name,
            cause,
            "give it a later end, or change only the other scenarios",
        ));
    }
    let known = |name, node: NodeId| {
        network.index_of(node).ok_or_else(|| {
            Problem::new(name, format!("{} has no node {node}", before.name), "give one of its plan")
        })
    };
    match command {
        Steering::End { time } => {
            let end = time.time("time")?;
            refuse_the_past("time", end, now)?;
            changes.push(Change::Duration(end));
        }
        Steering::Link { from, to, up, both_ways } => {
            let [from, to] = [from.node("from")?, to.node("to")?];
            let cause = format!("the plan of {} has no contact from {from} to {to}", before.name);
            let link = network
                .link_between(from, to)
                .ok_or_else(|| Problem::new("link", cause, "links are one-way"))?;
            let back = network.way_back(link).filter(|_| *both_ways).map(|back| (back, [to, from]));
            for (link, ends) in [(link, [from, to])].into_iter().chain(back) {
                changes.extend(switch(before, ends.map(Some), *up, now));
                to_come_up.extend(up.then_some(link));
            }
        }
        Steering::Node { id, up } => {
            let (id, index) = id.node("id").and_then(|id| Ok((Some(id), known("id", id)?)))?;
            let sides = [
                ([id, None], Vec::from_iter(network.outgoing(index))),
                ([None, id], network.incoming(index).to_vec()),
            ];

            for (ends, _) in sides.iter().filter(|(_, links)| !links.is_empty()) {
                changes.extend(switch(before, *ends, *up, now));
            }
            // It was not taken down as a node, so only something else can be holding its links down.
            to_come_up
                .extend(sides.into_iter().flat_map(|(_, links)| links).filter(|_| *up && changes.is_empty()));
        }
        Steering::Send(sending) => changes.push(Change::Traffic(burst(sending, now)?)),
        Steering::Upload { text, .. } if text.len() > MOST_UPLOAD_MIB << 20 => {
            let cause = format!("the plan is larger than the limit of {MOST_UPLOAD_MIB} MiB");
            return Err(Problem::new("upload", cause, "name its file in an [[upload]] of the scenario"));
        }
        Steering::Upload { name, text } => {
            changes.push(Change::Upload {
                time: now,
                plan: draft.add_plan("upload", Path::new(name), text.clone()),
            });
        }
    }
    // A removal moves the entries behind it, so those come last, and from the back.
    changes.sort_by_key(|it| {
        if let Change::RemoveOutage { position } = *it { Some(Reverse(position)) } else { None }
    });
    let after = Arc::new(before.changed(changes.clone())?);
    draft.record(&changes, &after)?;
    if after.duration < now {
        let cause = format!("with this plan the run would have ended at {} s", after.duration);
        return Err(Problem::new("upload", cause, "set the end of the run first"));
    } else if let Some(&link) = to_come_up.iter().find(|&&link| after.links[link].is_out(now)) {
        let [from, to] = [network.nodes[network.links[link].from], network.receiver(link)];
        let cause = format!(
            "the link from {from} to {to} is held down by a random failure, or by an outage with other ends"
        );
        return Err(Problem::new(
            "up",
            cause,
            "bring up what you took down, or change that entry in the editor",
        ));
    }
    Ok(after)
}

pub fn refuse_the_past(place: &str, time: Time, now: Time) -> Result<(), Problem> {
    let cause = format!("{time} s has passed: the clock is at {now} s");
    if time < now { Err(Problem::new(place, cause, "give a later time, or restart")) } else { Ok(()) }
}

/// The changes that begin an outage between these two ends, or end those that are on. `None` is all nodes.
fn switch(scenario: &Scenario, ends: [Option<NodeId>; 2], up: bool, now: Time) -> Vec<Change> {
    let mut on_now = scenario.outages_between(ends).into_iter().filter(|(_, span)| span.contains(&now));
    if !up {
        let lasts = on_now.any(|(_, span)| span.end == Time::NEVER);
        return Vec::from_iter((!lasts).then(|| Change::Outage {
            ends,
            span: now..Time::NEVER,
            told: Default::default(),
        }));
    }
    let end = |(position, span): (_, std::ops::Range<_>)| match span.start == now {
        true => Change::RemoveOutage { position },
        false => Change::EndOutage { position, time: now },
    };
    on_now.map(end).collect()
}

fn burst(sending: &Sending, now: Time) -> Result<AddedFlow, Problem> {
    let whole = |text: &str| Decimal::parse(text.trim())?.whole();
    Ok(AddedFlow {
        from: sending.from.node("from")?,
        to: sending.to.node("to")?,
        start: now,
        size: Scalar::optional(&sending.size, "size", Size::parse)?,
        count: Scalar::optional(&sending.count, "count", whole)?,
        priority: Scalar::optional(&sending.priority, "priority", whole)?,
        lifetime: Scalar::optional(&sending.lifetime, "lifetime", Time::parse)?,
    })
}
