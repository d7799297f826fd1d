//! Whether our own routers keep whole tables, or find only the routes that bundles ask for.

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Key, Shape, key};
use crate::plan::ContactPlan;

const NAMES: [&str; 2] = ["whole", "on_demand"];
/// With more of both, whole tables change millions of times a day.
const MOST_NODES_KEPT_WHOLE: usize = 250;
const MOST_CONTACTS_KEPT_WHOLE: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteTables {
    BySize,
    Whole,
    OnDemand,
}

impl RouteTables {
    pub(super) fn top_key() -> Key {
        key("route_tables", Shape::one_of(&NAMES), "How much builtin computes; by the plan's size by default")
    }

    pub(super) fn read(top: &Section) -> Result<Self, Problem> {
        let name = top.read("route_tables", |field| field.one_of(&NAMES))?;
        Ok(name.map_or(Self::BySize, |name| if name == "whole" { Self::Whole } else { Self::OnDemand }))
    }

    pub fn are_on_demand(self, plan: &ContactPlan) -> bool {
        let is_large = plan.network.nodes.len() > MOST_NODES_KEPT_WHOLE
            && plan.contacts.len() > MOST_CONTACTS_KEPT_WHOLE;
        self == Self::OnDemand || (self == Self::BySize && is_large)
    }
}
