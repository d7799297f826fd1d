//! The keys at the top of a scenario, and from them its JSON Schema for editors.

use serde_json::Value;

use super::actual_links::{UnplannedKeys, UploadKeys, contact_keys};
use super::clocks::ClockKeys;
use super::extras::{CustodyKeys, StatisticsKeys};
use super::injected::KillKeys;
use super::links::{self, LinkEnds};
use super::nodes::{self, Layout};
use super::programs;
use super::router_events::EventKeys;
use super::{FORMAT_VERSION, HdtnNodes, Limits, RouteTables, USUAL_SEED, expect, slips, traffic};
use crate::input::field::{Field, Section};
use crate::input::keys::{
    ANY_COUNT, KeySpec, Keys, Shape, ValueForm, defaults, flag, float, json_table, one_of, rate, sections,
    table, table_of, time, unread, whole,
};
use crate::plan::ReadOptions;
use crate::scenario::models::convergence::UsualLayers;
use crate::units::{Rate, Time};

pub const CALL_ROUTINGS: [&str; 2] = ["fixed", "least-loaded"];
pub(super) const NO_PLAN: &str = r#"add a line such as plan = "plan.json""#;

type Sections<'a> = Vec<Section<'a>>;

table! {
    /// The keys of a `[[call]]` but its ends. Only an estimate reads them.
    pub struct CallKeys {
        pub rate: Rate = rate(),
            "What one call takes of each link", required r#"give what one call takes, such as "64 kbit/s""#;
        pub erlangs: f64 = float(1e-9..=1e9), "Offered between each two nodes",
            required "give the calls a second times their mean length in seconds";
    }

    /// `[blocking]`. Only an estimate reads it.
    pub struct BlockingKeys<'a> {
        pub routing: Option<&'a str> = one_of(&CALL_ROUTINGS), "How a call's route is chosen";
        pub routes: usize = whole(1..=16), "How many least-loaded routing chooses among; 3 by default", or 3;
    }

    /// The keys at the top of a scenario, but for those of radios and of reading the plan.
    pub(super) struct TopKeys<'a> {
        _version as "format_version": Option<Field<'a>> = unread(Shape::Exactly(FORMAT_VERSION)),
            "The version of this format";
        pub plan: Field<'a> = unread(Shape::Text),
            "The contact plan, relative to this file", required NO_PLAN;
        pub actual_plan: Option<Field<'a>> = unread(Shape::Text),
            "The contacts that really happen; what is sent outside them is lost";
        pub link_types: Option<(bool, Field<'a>)> = flag().placed(),
            "Each link_type of the plan is a link of its own";
        _router as "router": Option<&'a str> = ValueForm::new(Shape::Text, Field::text),
            "The router's spec, as for --router";
        pub route_tables: RouteTables = RouteTables::form(),
            "How much builtin computes; by the plan's size by default", or RouteTables::BySize;
        pub duration: Option<Time> = time(), "In seconds or with a unit; until the plan ends by default";
        pub seed: u64 = whole(ANY_COUNT), "Seeds every random stream", or USUAL_SEED;
        pub thread_order: Option<u64> = whole(ANY_COUNT), "Seeds the order of whole nodes' threads; the seed by default";
        pub traffic: Sections<'a> = sections(traffic::keys), "Who creates which bundles, and when", or vec![];
        pub program: Sections<'a> = sections(programs::keys), "Real programs beside whole nodes", or vec![];
        pub outage: Sections<'a> = sections(links::outage_keys),
            "Failures of links that are not in the plan", or vec![];
        pub slip: Sections<'a> = sections(slips::keys), "Passes that are late, short or slow", or vec![];
        pub clock: Sections<'a> = sections(ClockKeys::keys), "Nodes that start late, or whose clocks are off", or vec![];
        pub kill: Sections<'a> = sections(KillKeys::keys), "Real nodes that are stopped and started again", or vec![];
        pub node: Sections<'a> = sections(nodes::keys), "Settings of nodes", or vec![];
        pub layout: Vec<Layout> = table_of().or_list(), "Where `serve` draws the nodes", or vec![];
        pub link: Sections<'a> = sections(links::link_keys), "Settings of links", or vec![];
        pub contact: Sections<'a> = sections(contact_keys), "Contacts that no router knows of", or vec![];
        pub upload: Vec<UploadKeys<'a>> = table_of().or_list(), "New plans during the run", or vec![];
        pub router_event: Sections<'a> = sections(EventKeys::keys), "Messages that test a router", or vec![];
        pub unplanned: UnplannedKeys = table_of(), "What the plan file says may happen", or defaults()?;
        pub custody: CustodyKeys = table_of(), "Settings of custody transfer", or defaults()?;
        pub statistics: Option<StatisticsKeys<'a>> = table_of(), "Write statistics.csv and series.csv";
        pub limits: Limits = table_of(), "How much work a run may take before it is stopped", or defaults()?;
        pub expect: Option<Field<'a>> = unread(Shape::Table(expect::keys)),
            "What the run must show; a miss gives exit code 1";
        _call as "call": Option<Field<'a>> = unread(Shape::Table(call_keys).or_list()),
            "Calls, for `estimate` alone";
        _blocking as "blocking": Option<Field<'a>> = unread(Shape::Table(BlockingKeys::keys)),
            "How `estimate` routes calls";
        pub node_model: Option<&'a str> = one_of(&["ideal", "hdtn"]),
            "How nodes store and forward; ideal by default";
        pub hdtn_node: HdtnNodes = table_of(), "Settings of HDTN nodes, modelled or emulated", or defaults()?;
        pub hdtn_config: Option<Value> = json_table(), "Keys of HDTN's own config, laid over --hdtn-config";
    }
}

pub fn call_keys() -> Vec<KeySpec> {
    [LinkEnds::keys(), CallKeys::keys()].concat()
}

pub(super) fn keys() -> Vec<KeySpec> {
    [TopKeys::keys(), UsualLayers::keys(), ReadOptions::scenario_keys().into()].concat()
}

pub fn shape() -> Shape {
    Shape::Table(keys)
}

pub fn schema() -> Value {
    let mut schema = shape().schema();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "dtn-cosim scenario".into();
    schema
}

#[cfg(test)]
mod tests;
