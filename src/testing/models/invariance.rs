//! Changes to a scenario that must leave its bundles as they were.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::random::{ALL, IDEAL, Kind, Mix, NODES, for_each_mix, random_plan};
use super::record;
use crate::check::oracle::Oracle;
use crate::plan::Contact;
use crate::routing::Algorithm;
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate, Journey, Obstacle};
use crate::testing::{scenario, seeded};
use crate::units::{NodeId, Time};

fn journeys(scenario: &Scenario, algorithm: Algorithm) -> Vec<Journey> {
    record(scenario, algorithm, Coverage::AsNeeded).journeys
}

#[test]
fn a_part_that_is_not_connected_changes_nothing() {
    for_each_mix(360, ALL, |mix, algorithm| {
        let (random, mut larger) = (&mut seeded(!mix.seed), mix.clone());
        larger.toml =
            larger.toml.replacen("[[node]]", &format!("{}[[node]]", mix.random_tables(11, random)), 1);
        larger.toml += "[[outage]]\nfrom = [11, 12]\nto = 'all'\nstart = 20\nend = 90\n";
        larger.plans.iter_mut().for_each(|plan| plan.extend(random_plan(11, random)));
        let [alone, beside] = [mix, larger].map(|mix| {
            let own = journeys(&mix.scenario(), algorithm).into_iter().filter(|it| it.source.0 <= NODES);
            own.map(|it| Journey { id: 0, flow: 0, ..it }).collect::<Vec<_>>()
        });
        assert_eq!(alone.len(), beside.len());
        alone.iter().zip(&beside).for_each(|(alone, beside)| assert_eq!(alone, beside));
    });
}

#[track_caller]
fn assert_alike([one, other]: [Scenario; 2], algorithm: Algorithm) {
    let [one, other] = [one, other].map(|scenario| journeys(&scenario, algorithm));
    assert_eq!(one.len(), other.len());
    one.iter().zip(&other).for_each(|(one, other)| assert_eq!(one, other));
}

/// The mix, without the lines that start in one of these ways.
fn without(mut mix: Mix, starts: &[&str]) -> Mix {
    let kept =
        mix.toml.lines().filter(|line| !starts.iter().any(|start| line.trim_start().starts_with(start)));
    mix.toml = kept.map(|line| format!("{line}\n")).collect();
    mix
}

#[test]
fn an_actual_plan_that_equals_the_plan_changes_nothing() {
    for_each_mix(360, ALL, |mix, algorithm| {
        let planned = without(mix, &["actual_plan", "upload"]);
        let mut actual = planned.clone();
        actual.toml.insert_str(0, "actual_plan = 'actual'\n");
        let type_of = |it: &Contact| ["radio", "laser"][(it.from.0 + it.to.0) as usize % 2];
        assert_alike([planned, actual].map(|mix| mix.scenario_with(type_of, |contact| contact)), algorithm);
    });
}

#[test]
fn a_link_whose_time_is_split_between_two_types_changes_nothing() {
    for_each_mix(360, &[Kind::Typed], |mix, algorithm| {
        // Each type draws its own random errors, and has a scheduler of its own.
        let mut typed = without(mix, &["policy", "loss = 0.", "ber", "bursts", "scheduler"]);
        // One type has the first 75 s and the other the rest, with a second between them.
        let is_early = |contact: &Contact| contact.start < Time::seconds(75);
        typed.plans[0]
            .iter_mut()
            .filter(|it| is_early(it))
            .for_each(|it| it.end = it.end.min(Time::seconds(74)));
        let is_parallel = |it: &Contact| typed.parallel.contains(&it.from) && typed.parallel.contains(&it.to);
        let type_of = |it: &Contact| if is_parallel(it) && is_early(it) { "laser" } else { "radio" };
        let mixes = [typed.clone(), without(typed.clone(), &["link_types"])];
        assert_alike(
            mixes.map(|mix| mix.scenario_with(type_of, |it| Contact { end: it.end - Time::SECOND, ..it })),
            algorithm,
        );
    });
}

#[test]
fn a_flow_changes_nothing_before_it_begins() {
    for_each_mix(360, ALL, |mix, algorithm| {
        let mut more = mix.clone();
        more.toml += "[[traffic]]\nfrom = 1\nto = 5\nsize = 777\nstart = 120.5\ninterval = 3\n";
        let [without, with] = [mix, more].map(|mix| {
            let ended =
                journeys(&mix.scenario(), algorithm).into_iter().filter(|it| it.ended < Time::seconds(120));
            ended.collect::<Vec<_>>()
        });
        assert_eq!(without, with);
    });
}

/// Random streams are named after their nodes, so these runs have no random model.
fn renumbered(seed: u64, numbers: &[u64], size: u64) -> Scenario {
    let (random, number) = (&mut seeded(seed), |node: u64| numbers[node as usize - 1]);
    let moved = |it: Contact| Contact { from: NodeId(number(it.from.0)), to: NodeId(number(it.to.0)), ..it };
    let contacts: Vec<_> = random_plan(1, random).into_iter().map(moved).collect();
    let mut toml = String::from("duration = 200\n");
    for node in 1..=NODES {
        let (from, to) = (number(node), number((node + random.random_range(0..NODES - 1)) % NODES + 1));
        let [fragment, custody, has_layer] = [(); 3].map(|()| random.random::<bool>() && size > 0);
        let layer = ["arq", "tcp"][node as usize % 2];
        toml += &format!(
            "[[node]]\nid = {from}\nstorage = 9000\n[[link]]\nfrom = {from}\nto = {to}\n{layer} = {has_layer}\n"
        );
        toml += &format!("[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ninterval = 7\n");
        toml += &format!("fragment = {fragment}\ncustody = {custody}\n");
    }
    scenario(&contacts, &toml)
}

#[test]
fn renumbering_nodes_changes_nothing_but_ties() {
    for_each_mix(350, &[Kind::Ideal], |Mix { seed, .. }, algorithm| {
        let outcomes = |numbers: &[u64], size, algorithm| -> Vec<_> {
            let all = journeys(&renumbered(seed, numbers, size), algorithm).into_iter();
            all.map(|it| (it.fate.name(), it.ended, it.path.hops())).collect()
        };
        // Ties go by the order of the numbers, which this keeps.
        let (plain, mut sparse) = ([1, 2, 3, 4, 5], [0, 64, 65, 4_000, 1 << 40]);
        assert_eq!(outcomes(&plain, 2_000, algorithm), outcomes(&sparse, 2_000, algorithm));
        // A tie between routes is no tie between arrivals, for a bundle that meets no other.
        sparse.shuffle(&mut seeded(seed));
        let arrivals =
            |numbers| outcomes(numbers, 0, Algorithm::Cgr).into_iter().map(|(fate, time, _)| (fate, time));
        assert!(arrivals(&plain).eq(arrivals(&sparse)));
    });
}

#[test]
fn no_node_acts_on_an_outage_before_it_begins() {
    let mut felt = 0;
    for_each_mix(1_400, IDEAL, |mix, algorithm| {
        let (start, mut later) =
            (Time(seeded(mix.seed).random_range(20_000..150_000) * 1_000_000 + 1), mix.clone());
        later.toml += &format!("[[outage]]\nfrom = 'all'\nto = 'all'\nstart = {start}\nend = 190\n");
        let [without, with] =
            [mix, later].map(|mix| record(&mix.scenario(), algorithm, Coverage::AllRouters).events);
        felt += u32::from(without != with);
        let before = |events: Vec<Event>| {
            let begun = events.into_iter().filter_map(|event| match event {
                Event::Sent(hop) if hop.time + hop.length < start => Some(event),
                Event::Ended { time, .. }
                | Event::Route { time, .. }
                | Event::Directed { time, .. }
                | Event::Incident { time, .. }
                    if time < start =>
                {
                    Some(event)
                }
                Event::Frames { time, from, to, frames, repeats, .. } if time + Time::SECOND < start => {
                    Some(Event::Frames {
                        time,
                        from,
                        to,
                        frames,
                        repeats,
                        length: Time::ZERO,
                        bytes: Default::default(),
                    })
                }
                Event::RoutingMessage { time, from, to, .. } if time + Time::SECOND < start => {
                    Some(Event::RoutingMessage {
                        time,
                        from,
                        to,
                        length: Time::ZERO,
                        bytes: Default::default(),
                    })
                }
                _ => None,
            });
            begun.collect::<Vec<_>>()
        };
        let [without, with] = [without, with].map(before);
        without.iter().zip(&with).for_each(|(without, with)| assert_eq!(without, with));
        assert_eq!(without.get(with.len()), with.get(without.len()), "before {start}");
    });
    assert!(felt > 1_200, "only {felt} runs met the outage");
}

/// A node that knew of a copy on its way elsewhere would hold its own back, though that is faster.
#[test]
fn flooding_is_as_fast_as_any_route() {
    for seed in 0..300 {
        let slow =
            |it: Contact| Contact { owlt: Time::seconds((it.from.0 * 7 + it.to.0 * 3 + seed) % 5 * 9), ..it };
        let contacts: Vec<_> = random_plan(1, &mut seeded(seed)).into_iter().map(slow).collect();
        let scenario = scenario(&contacts, "traffic = { from = 1, to = 5, size = 0, interval = 11 }");
        let oracle = Oracle::new(&scenario.network, 4);
        for journey in journeys(&scenario, Algorithm::Epidemic) {
            let arrival = if journey.fate == Fate::Delivered { journey.ended } else { Time::NEVER };
            assert_eq!(arrival, oracle.earliest(0, journey.created), "seed {seed}");
        }
    }
}

#[test]
fn routes_on_demand_change_nothing_but_the_reason_for_having_no_route() {
    for_each_mix(700, IDEAL, |mix, _| {
        let mix = without(mix, &["route_tables"]);
        let mut on_demand = mix.clone();
        on_demand.toml.insert_str(0, "route_tables = 'on_demand'\n");
        let [whole, on_demand] = [mix, on_demand].map(|mix| journeys(&mix.scenario(), Algorithm::Cgr));
        assert_eq!(whole.len(), on_demand.len());
        for (whole, on_demand) in whole.into_iter().zip(on_demand) {
            let names_the_lost_link =
                matches!(whole.fate, Fate::Pending(Obstacle::Outage(_) | Obstacle::HeldDown(_)))
                    && matches!(
                        on_demand.fate,
                        Fate::Pending(Obstacle::NoRoute | Obstacle::NoContact(_) | Obstacle::Barred(_))
                    );
            assert_eq!(
                Journey { fate: if names_the_lost_link { on_demand.fate } else { whole.fate }, ..whole },
                on_demand
            );
        }
    });
}
