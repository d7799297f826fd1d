//! Changes to a running network, each as the changes that give its scenario the same future.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use super::draft::Draft;
use super::outcome::{Effect, Mistakes, Refusal};
use super::request::{MOST_UPLOAD_MIB, Scalar, Sending, Steering};
use crate::input::{Problem, excerpt};
use crate::plan::LinkIndex;
use crate::report::wording::{grouped, grouped_count, moment};
use crate::scenario::models::PRIORITIES;
use crate::scenario::{AddedFlow, Change, Scenario};
use crate::units::{Decimal, NodeId, Size, Time};

/// The bundles that are sent at once without a question, and at all. Each takes memory until it has ended.
const USUAL_BUNDLES: u64 = 100_000;
const MOST_BUNDLES: u64 = 5_000_000;

/// What a command comes to in one scenario.
#[derive(Default)]
struct Order {
    changes: Vec<Change>,
    /// The links that must be up afterwards.
    to_come_up: Vec<LinkIndex>,
    words: String,
}

/// Changes the scenario `before`, and writes the same into its `draft`.
pub fn apply(
    draft: &mut Draft,
    before: &Scenario,
    now: Time,
    command: &Steering,
) -> Result<(Arc<Scenario>, Effect), Refusal> {
    if has_ended(before, now, command) {
        let cause = format!("its run has ended at {} s", before.duration);
        return Err(Problem::new(&before.name, cause, "give it a later end, or set the clock back").into());
    }
    let Order { mut changes, to_come_up, words } = order(draft, before, now, command)?;
    // A removal moves the entries behind it, so those come last, and from the back.
    changes.sort_by_key(|it| {
        if let Change::RemoveOutage { position } = *it { Some(Reverse(position)) } else { None }
    });
    let after = before.changed(changes.clone()).map_err(|problem| in_terms_of(command, &changes, problem))?;
    draft.record(&changes, &after)?;
    let network = &before.network;
    if after.duration < now {
        let cause = format!("with this plan the run would have ended at {} s", after.duration);
        return Err(Problem::new("upload", cause, "set the end of the run first").into());
    } else if let Some(&link) = to_come_up.iter().find(|&&link| after.links[link].is_out(now)) {
        let [from, to] = [network.nodes[network.links[link].from], network.receiver(link)];
        let cause = format!(
            "the link from {from} to {to} is held down by a random failure, or by an outage with other ends"
        );
        return Err(Problem::new(
            "up",
            cause,
            "bring up what you took down, or change that entry in the editor",
        )
        .into());
    }
    let effect = effect(&after, now, &changes, words);
    Ok((after.into(), effect))
}

pub fn has_ended(scenario: &Scenario, now: Time, command: &Steering) -> bool {
    now > scenario.duration && !matches!(command, Steering::End { .. })
}

fn order(draft: &mut Draft, before: &Scenario, now: Time, command: &Steering) -> Result<Order, Refusal> {
    let (network, mut order, when) = (&before.network, Order::default(), moment(now));
    let switching = |up: bool, what: String| match up {
        true => format!("bring {what} up at {when}"),
        false => format!("take {what} down at {when}"),
    };
    match command {
        Steering::End { time } => {
            let end = time.time("time")?;
            refuse_the_past("time", end, now)?;
            order.changes.push(Change::Duration(end));
            order.words = format!("set the end of the run to {}", moment(end));
        }
        Steering::Link { from, to, up, both_ways } => {
            let [from, to] = [from.node("from")?, to.node("to")?];
            let cause = format!("the plan of {} has no contact from {from} to {to}", before.name);
            let link = network
                .link_between(from, to)
                .ok_or_else(|| Problem::new("link", cause, "links are one-way"))?;
            let back = network.way_back(link).filter(|_| *both_ways).map(|back| (back, [to, from]));
            for (link, ends) in [(link, [from, to])].into_iter().chain(back) {
                order.changes.extend(switch(before, ends.map(Some), *up, now));
                order.to_come_up.extend(up.then_some(link));
            }
            let arrow = if back.is_some() { "↔" } else { "→" };
            order.words =
                switching(*up, format!("the link {} {arrow} {}", network.label(from), network.label(to)));
        }
        Steering::Node { id, up } => {
            let (id, index) =
                known_node(before, id, "id").map(|id| (id, network.index_of(id).unwrap_or_default()))?;
            let sides = [
                ([Some(id), None], Vec::from_iter(network.outgoing(index))),
                ([None, Some(id)], network.incoming(index).to_vec()),
            ];
            for (ends, _) in sides.iter().filter(|(_, links)| !links.is_empty()) {
                order.changes.extend(switch(before, *ends, *up, now));
            }
            // It was not taken down as a node, so only something else can be holding its links down.
            let is_held = *up && order.changes.is_empty();
            order.to_come_up.extend(sides.into_iter().flat_map(|(_, links)| links).filter(|_| is_held));
            order.words = switching(*up, format!("node {}", network.label(id)));
        }
        Steering::Send(sending) => {
            let flow = burst(before, sending, now)?;
            let ([from, to], count) =
                ([flow.from, flow.to].map(|it| network.label(it)), flow.count.unwrap_or(1));
            order.changes.push(Change::Traffic(flow));
            order.words = format!("send {} from {from} to {to} at {when}", grouped_count(count, "bundle"));
        }
        Steering::Upload { text, .. } if text.len() > MOST_UPLOAD_MIB << 20 => {
            let cause = format!("the plan is larger than the limit of {MOST_UPLOAD_MIB} MiB");
            return Err(
                Problem::new("upload", cause, "name its file in an [[upload]] of the scenario").into()
            );
        }
        Steering::Upload { .. } if now == Time::ZERO => {
            let remedy = "move the clock on, or give the scenario another `plan` in the editor";
            return Err(
                Problem::new("upload", "at time 0 the nodes get the scenario's own plan", remedy).into()
            );
        }
        Steering::Upload { name, text } => {
            let uploads =
                before.recipe.root().member("upload").map(|list| list.elements()).unwrap_or_default();
            let earlier =
                uploads.iter().position(|it| it.member("time").is_some_and(|time| time.time() == Ok(now)));
            order.changes.extend(earlier.map(|position| Change::Key(format!("upload.{position}"), None)));
            let plan = draft.add_plan("upload", Path::new(name), text.clone());
            order.changes.push(Change::Upload { time: now, plan });
            let instead = if earlier.is_some() { ", in place of the plan that came then" } else { "" };
            order.words = format!("upload {} at {when}{instead}", excerpt(name));
        }
    }
    Ok(order)
}

fn effect(after: &Scenario, now: Time, changes: &[Change], words: String) -> Effect {
    let mut effect = Effect::of(words);
    match changes.last() {
        Some(&Change::Traffic(AddedFlow { count, .. })) => {
            effect.doubt = match count {
                Some(0) => Some("that sends no bundle".to_owned()),
                Some(count) if count > USUAL_BUNDLES => {
                    Some(format!("{} bundles at once may take long, and much memory", grouped(count)))
                }
                _ => None,
            };
            // Bundles are numbered in the order of their creation, but nobody knows when programs create theirs.
            let mut so_far = after.creations().take_while(|it| it.time <= now && after.programs.is_empty());
            if let Some(before) = so_far.position(|it| it.flow + 1 == after.first_program_flow) {
                effect.words += &format!(
                    ", {} bundle {}",
                    if count > Some(1) { "beginning with" } else { "as" },
                    before + 1
                );
                effect.result = json!({"bundle": before + 1});
            }
        }
        Some(Change::Upload { .. }) => {
            let upload = after.uploads.iter().find(|upload| upload.time == now);
            let is_empty =
                upload.is_some_and(|it| it.contacts.iter().all(|it| it.is_empty() || it.end <= now));
            effect.doubt =
                is_empty.then(|| "the plan has no contact from now on, so every link goes down".to_owned());
        }
        _ => {}
    }
    effect
}

/// Makes a mistake in a changed scenario one in the request, whose entries and files the user has not seen.
fn in_terms_of(command: &Steering, changes: &[Change], problem: Problem) -> Problem {
    let of_upload =
        changes.iter().filter_map(Change::plan).find_map(|plan| problem.place.rsplit_once(plan.name()));
    match (command, of_upload, problem.key_and_cause()) {
        (Steering::Upload { name, .. }, Some((_, line)), _) => {
            Problem { place: excerpt(name) + line, ..problem.clone() }
        }
        (Steering::Upload { .. }, None, Some((key, cause))) if key.starts_with("upload") => {
            Problem::new("upload", cause, &problem.remedy)
        }
        (Steering::Send(_), _, Some((key, cause))) if key.starts_with("traffic") => {
            let field = key.rsplit('.').next().filter(|last| last.starts_with(char::is_alphabetic));
            Problem::new(field.unwrap_or("send"), cause, &problem.remedy)
        }
        (_, _, Some(_)) => Problem { place: "the scenario would not run with this".to_owned(), ..problem },
        _ => problem,
    }
}

fn known_node(scenario: &Scenario, node: &Scalar, name: &str) -> Result<NodeId, Problem> {
    let node = node.node(name)?;
    let unknown =
        || Problem::new(name, format!("{} has no node {node}", scenario.name), "give one of its plan");
    scenario.network.index_of(node).map(|_| node).ok_or_else(unknown)
}

pub fn refuse_the_past(place: &str, time: Time, now: Time) -> Result<(), Problem> {
    let cause = format!("{time} s has passed: the clock is at {now} s");
    if time < now {
        Err(Problem::new(place, cause, "give a later time, or set the clock back"))
    } else {
        Ok(())
    }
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

fn burst(scenario: &Scenario, sending: &Sending, now: Time) -> Result<AddedFlow, Refusal> {
    let up_to = |value: &Option<Scalar>, name, most: u64| {
        let number = Scalar::optional(value, name, |text| Decimal::parse(text.trim())?.whole())?;
        let excess = Problem::new(name, format!("it is above {}", grouped(most)), "give less");
        if number > Some(most) { Err(excess) } else { Ok(number) }
    };
    let (mut mistakes, from) = (Mistakes::default(), known_node(scenario, &sending.from, "from"));
    let to = known_node(scenario, &sending.to, "to").and_then(|to| {
        let same = || Problem::new("to", "it is the node that sends", "give another");
        (from != Ok(to)).then_some(to).ok_or_else(same)
    });
    let flow = AddedFlow {
        from: mistakes.or_default(from),
        to: mistakes.or_default(to),
        start: now,
        size: mistakes.or_default(Scalar::optional(&sending.size, "size", Size::parse)),
        count: mistakes.or_default(up_to(&sending.count, "count", MOST_BUNDLES)),
        priority: mistakes.or_default(up_to(&sending.priority, "priority", PRIORITIES as u64 - 1)),
        lifetime: mistakes.or_default(Scalar::optional(&sending.lifetime, "lifetime", Time::parse_as_shown)),
    };
    mistakes.check().map(|()| flow)
}
