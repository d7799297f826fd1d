use super::fixtures::*;
use crate::check::losses::{Losses, Shortfall};
use crate::check::prospect::Prospect::{Deliverable, NoRouteInPlan};
use crate::sim::history::{Fate, History};
use crate::units::NodeId;

#[test]
fn losses_are_grouped_by_node_fate_and_prospect_and_a_delivery_is_none() {
    let scenario = scenario_of(&TWO_STEPS, "traffic = { from = 1, to = 3 }");
    let mut losses = Losses::new(&scenario, None);
    for (path, created, fate) in [
        (&[1, 2, 3][..], 0, Fate::Delivered),
        (&[1], 8, Fate::Expired),
        (&[1], 9, Fate::Expired),
        (&[1], 10, Fate::Expired),
        (&[1], 9, Fate::StorageFull),
        (&[1, 2], 9, Fate::Expired),
    ] {
        losses.conclude(&journey(path, s(created)..s(22), fate)).unwrap();
    }
    let group =
        |node, fate, prospect| Shortfall { node: NodeId(node), destination: NodeId(3), fate, prospect };
    let expected = [
        (group(1, Fate::Expired, Deliverable), 2),
        (group(1, Fate::Expired, NoRouteInPlan), 1),
        (group(1, Fate::StorageFull, Deliverable), 1),
        (group(2, Fate::Expired, Deliverable), 1),
    ];
    assert_eq!(losses.groups, expected.into());
    assert_eq!(losses.count(|it| it.prospect == Deliverable), 4);
}
