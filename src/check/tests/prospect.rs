use super::fixtures::*;
use crate::check::prospect::Prospect::{
    self, CutOffByOutages, Deliverable, NoRouteInPlan, RoundedAway, TooLate,
};
use crate::check::prospect::Prospects;
use crate::input::Source;
use crate::plan::{ContactPlan, Format, Network, ReadOptions};
use crate::scenario::Scenario;
use crate::testing::{scenario, scenario_around};
use crate::units::Time;

const TRAFFIC: &str = "traffic = { from = 1, to = 3 }";

fn prospect(scenario: &Scenario, created: Time) -> Prospect {
    Prospects::new(scenario, None).of(&scenario.flows[0], created)
}

fn with_lifetime(plan: &[Window], seconds: u64) -> Prospect {
    prospect(&scenario_of(plan, &format!("traffic = {{ from = 1, to = 3, lifetime = {seconds} }}")), s(0))
}

#[test]
fn the_plan_has_no_route_from_the_end_of_the_first_contact() {
    let scenario = scenario_of(&TWO_STEPS, TRAFFIC);
    assert_eq!(
        [s(10) - Time::TICK, s(10)].map(|time| prospect(&scenario, time)),
        [Deliverable, NoRouteInPlan]
    );
}

#[test]
fn an_outage_is_named_only_while_the_plan_has_a_route() {
    let scenario = scenario_of(&TWO_STEPS, &format!("{TRAFFIC}\noutage = {{ from = 1, to = 2, start = 5 }}"));
    let prospects = [s(5) - Time::TICK, s(5), s(10)].map(|time| prospect(&scenario, time));
    assert_eq!(prospects, [Deliverable, CutOffByOutages, NoRouteInPlan]);
}

#[test]
fn a_bundle_may_land_as_the_run_ends() {
    let lasting = |seconds: u64| {
        prospect(&scenario(&contacts(&TWO_STEPS), &format!("duration = {seconds}\n{TRAFFIC}")), s(0))
    };
    assert_eq!([22, 21].map(lasting), [Deliverable, TooLate]);
}

#[test]
fn a_bundle_may_land_as_its_lifetime_ends_but_not_set_out_then() {
    assert_eq!([22, 21].map(|seconds| with_lifetime(&TWO_STEPS, seconds)), [Deliverable, TooLate]);
    let no_light_time = [TWO_STEPS[0], [2, 3, 22, 30, 0]];
    assert_eq!([23, 22].map(|seconds| with_lifetime(&no_light_time, seconds)), [Deliverable, TooLate]);
}

#[test]
fn rounding_is_named_only_for_the_part_that_it_takes_away() {
    let scenario = scenario_of(&TWO_STEPS, TRAFFIC);
    let rounded = Network::new(&contacts(&[[1, 2, 0, 9, 1], TWO_STEPS[1]]));
    let mut prospects = Prospects::new(&scenario, Some(rounded));
    let found = [8, 9, 10].map(|created| prospects.of(&scenario.flows[0], s(created)));
    assert_eq!(found, [Deliverable, RoundedAway, NoRouteInPlan]);
}

#[test]
fn a_policy_is_named_from_when_only_links_of_other_types_are_left() {
    let csv = "from,to,start_s,end_s,rate_bps,link_type\n1,2,0,30,8000,radio\n1,2,0,10,8000,laser\n";
    let plan = ContactPlan::parse(Source::new("plan.csv", csv.to_owned()), &ReadOptions::of(Format::Csv));
    let toml =
        "link_types = true\ntraffic = { from = 1, to = 2, policy = { node = 1, link_types = 'laser' } }";
    let scenario = scenario_around(plan.unwrap(), toml);
    let prospects = [9, 10, 30].map(|created| prospect(&scenario, s(created)));
    assert_eq!(prospects, [Deliverable, Prospect::BarredByPolicy, NoRouteInPlan]);
}
