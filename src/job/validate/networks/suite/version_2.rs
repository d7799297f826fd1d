//! The networks that version 2 adds, in which one part of a node falls behind another, a limit is just reached, or
//! bundles come by an unusual way.

use super::super::draft::{Draft, FAST};
use super::version_1::steady;
use super::{Drafts, Named, of_each_layer, of_each_storage, prefixed};
use crate::hdtn::config::ConvergenceLayer::{self, Ltp, Stcp, Tcpcl, Udp};

/// Node 2 stores all that comes, more slowly than it comes, so that ingress waits and the induct's buffers fill.
fn slow_disk(layer: ConvergenceLayer) -> Draft {
    Draft::chain(layer, 24, 12, FAST).table("node", "id = 2, disk_delay = '5ms'")
}

fn of_layer(layer: ConvergenceLayer) -> Named {
    let draft = slow_disk(layer).induct("numRxCircularBufferElements = 12");
    // Only a stream can make its sender wait.
    let interval = if layer.is_over_tcp() { 0.001 } else { 0.02 };
    let draft = draft.send(&format!("size = 30000, start = 0.5, interval = {interval}, count = 18"));
    vec![("slow-disk", draft.send(&format!("start = 4, interval = {interval}, count = 60")))]
}

fn of_storage(implementation: &str, version: u64) -> Named {
    let draft = || slow_disk(Stcp).storage(implementation);
    vec![
        ("slow-large", draft().version(version).send("size = 400000, start = 1, count = 8")),
        ("slow-while-sending", draft().send("size = 9000, start = 11.5, interval = 0.004, count = 150")),
        (
            "slow-custody",
            draft().with_ways_back().send("start = 11.8, interval = 0.003, count = 120, custody = true"),
        ),
    ]
}

/// Node 3 sends what it has for node 2 back along that node's connection.
fn two_way(draft: Draft) -> Draft {
    let outducts =
        [1, 3].map(|hop| format!("{{nextHopNodeId={hop},tcpclAllowOpportunisticReceiveBundles=true}}"));
    draft.table(
        "node",
        &format!("id = 2, hdtn_config.outductsConfig.outductVector = [{}]", outducts.join(",")),
    )
}

fn others() -> Named {
    let hop_limit = |limit| {
        let draft = Draft::chain(Stcp, 12, 3, FAST).version(7).key(&format!("hdtn_node.hop_limit = {limit}"));
        draft.send("start = 1, interval = 3, count = 2")
    };
    let behind_a_slow_link = Draft::new(Udp, 22).up([1, 2], 0.., 400, 0).up([2, 3], 0.., FAST, 0);
    vec![
        (
            "tcpcl-two-way-custody",
            two_way(Draft::chain(Tcpcl, 30, 2, FAST).with_ways_back())
                .send("start = 0.5, interval = 0.2, count = 30, custody = true"),
        ),
        (
            "tcpcl-two-way-steady",
            two_way(steady(Tcpcl, "").up([3, 2], 0.., FAST, 0))
                .table("traffic", "from = 3, to = 2, size = 20000, start = 1, interval = 0.5, count = 160"),
        ),
        (
            "tcpcl-largest-in-flight",
            Draft::new(Tcpcl, 24)
                .up([1, 2], 0.., FAST, 0)
                .up([2, 3], 0.., FAST, 1)
                .config("maxBundleSizeBytes = 20000")
                .induct("tcpclV4MyMaxRxSegmentSizeBytes = 2000")
                .send("size = 19500, start = 1.5, count = 80"),
        ),
        (
            "ltp-late-copies",
            Draft::chain(Ltp, 18, 0, FAST)
                .table("link", "from = 1, to = 2, repeat = 0.4, late_by = 1")
                .send("start = 0.5, interval = 0.2, count = 30"),
        ),
        ("last-hop", hop_limit(2)),
        ("past-the-last-hop", hop_limit(1)),
        ("source-overrun", behind_a_slow_link.key("hdtn_node.pipeline = 4").send("start = 1.5, count = 450")),
    ]
}

pub fn networks() -> Drafts {
    of_each_layer(of_layer).chain(of_each_storage(of_storage)).chain(prefixed("", others())).collect()
}
