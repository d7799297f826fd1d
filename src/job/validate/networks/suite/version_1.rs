//! The networks of version 1.

use super::super::draft::{Draft, FAST, STORAGES};
use super::{Drafts, of_each_layer, of_each_storage, prefixed};
use crate::hdtn::config::ConvergenceLayer::{self, Ltp, Stcp, Tcpcl, Udp};

/// Each size cuts through once, and is stored once. The sizes lie at the edges of segments and of datagrams.
fn sizes(layer: ConvergenceLayer, version: u64) -> Draft {
    let large: &[u64] = if layer == Udp { &[] } else { &[70_000, 1_200_000] };
    let draft = Draft::chain(layer, 20, 10, FAST)
        .up([2, 3], 0..5, FAST, 0)
        .version(version)
        .storage(STORAGES[version as usize % 2].1);
    let sizes = [100, 1_360, 4_068, 4_069, 8_136, 20_001, 65_000].iter().chain(large);
    sizes.fold(draft, |draft, size| draft.send(&format!("size = {size}, start = 1, interval = 6, count = 2")))
}

/// The same round again and again: half of it is stored, half cuts through, and then node 2 is empty.
pub fn steady(layer: ConvergenceLayer, more: &str) -> Draft {
    let rounds = (0..12).map(|round| 7 * round);
    let draft = rounds.fold(Draft::new(layer, 94), |draft, at| {
        draft.up([1, 2], at + 1..at + 2, FAST, 0).up([1, 2], at + 3..at + 4, FAST, 0).up(
            [2, 3],
            at + 3..at + 8,
            FAST,
            0,
        )
    });
    let draft = draft.up([1, 2], 85.., FAST, 0).up([2, 3], 86.., FAST, 0);
    let draft = if layer == Udp { draft.induct("numRxCircularBufferElements = 100") } else { draft };
    draft.send(&format!("size = 3000, start = 0.21, interval = 0.1, count = 800{more}"))
}

fn of_layer(layer: ConvergenceLayer) -> Vec<(&'static str, Draft)> {
    let (chain, new) = (
        |duration, opening, rate| Draft::chain(layer, duration, opening, rate),
        |duration| Draft::new(layer, duration),
    );
    let impatient =
        |draft: Draft| if layer == Ltp { draft.outduct("ltpMaxRetriesPerSerialNumber = 2") } else { draft };
    let flaps =
        (0..10).map(|round| format!("from = 2, to = 3, start = {}, end = {}", 7 * round + 2, 7 * round + 3));
    vec![
        ("sizes-v6", sizes(layer, 6)),
        ("sizes-v7", sizes(layer, 7)),
        (
            "backlog",
            chain(20, 4, 800)
                .key("hdtn_node.pipeline = 6")
                .send("start = 0.5, interval = 0.005, count = 400"),
        ),
        ("burst", new(24).up([1, 2], 0.., FAST, 0).up([2, 3], 0.., 800, 1).send("start = 1.5, count = 150")),
        (
            "slow-link",
            chain(38, 0, 8).key("hdtn_node.pipeline = 2").send("size = 3000, start = 1.5, count = 8"),
        ),
        (
            "few-bytes",
            chain(22, 3, 800)
                .config("maxBundleSizeBytes = 20000")
                .outduct("maxSumOfBundleBytesInPipeline = 40000")
                .version(7)
                .send("size = 15000, start = 0.5, interval = 0.1, count = 40")
                .send("size = 20000, start = 10"),
        ),
        (
            "full-contact",
            chain(30, 14, 400)
                .up([2, 3], 2..5, 80, 0)
                .up([2, 3], 8..11, 160, 0)
                .send("start = 0.5, interval = 0.01, count = 150"),
        ),
        (
            "outage",
            impatient(chain(30, 0, FAST))
                .table("outage", "from = 2, to = 3, start = 4.2, end = 9.2")
                .send("start = 0.5, interval = 0.5, count = 32"),
        ),
        (
            "busy-outage",
            impatient(chain(34, 2, 160))
                .table("outage", "from = 2, to = 3, start = 4.2, end = 9.2")
                .key("hdtn_node.pipeline = 20")
                .send("start = 0.5, count = 120")
                .send("start = 22, interval = 0.2, count = 10"),
        ),
        (
            "flapping",
            flaps
                .fold(impatient(new(82)).up([1, 2], 0.., FAST, 0).up([2, 3], 0.., FAST, 0), |draft, keys| {
                    draft.table("outage", &keys)
                })
                .send("start = 0.5, interval = 7, count = 11")
                .send("start = 2.5, interval = 7, count = 10"),
        ),
        (
            "branches",
            new(24)
                .up([1, 2], 0.., FAST, 0)
                .up([2, 3], 0..6, FAST, 0)
                .up([2, 4], 3.., FAST, 1)
                .up([4, 3], 0.., FAST, 0)
                .up([5, 2], 0.., FAST, 0)
                .version(7)
                .send("start = 0.3, interval = 0.5, count = 20")
                .table("traffic", "from = 5, to = 4, start = 0.4, interval = 0.25, count = 40"),
        ),
        ("idle", chain(72, 0, FAST).send("start = 1, interval = 60, count = 2")),
        ("steady", steady(layer, "").table("node", "id = 2, storage = '1 MB'")),
        (
            "fragments",
            chain(18, 5, FAST)
                .config("fragmentBundlesLargerThanBytes = 1000")
                .send("size = 900, start = 1")
                .send("size = 2500, start = 2, interval = 5, count = 2")
                // UDP carries these only in fragments.
                .send("size = 70000, start = 3, interval = 5, count = 2"),
        ),
        (
            "custody",
            chain(28, 3, FAST)
                .with_ways_back()
                .send("start = 0.5, interval = 0.004, count = 130, custody = true"),
        ),
        (
            "restart",
            chain(34, 0, 400)
                .table("kill", "node = 2, time = 3.3, restart = 5")
                .send("start = 0.5, interval = 0.25, count = 60"),
        ),
    ]
}

fn of_storage(implementation: &str, version: u64) -> Vec<(&'static str, Draft)> {
    let chain = |duration, opening, rate| Draft::chain(Stcp, duration, opening, rate).storage(implementation);
    let priorities = [(0, 900), (2, 900), (1, 600), (0, 600), (2, 600), (1, 900)];
    let mixed = priorities.iter().fold(chain(16, 5, 800), |draft, (priority, lifetime)| {
        draft.send(&format!(
            "start = 0.5, interval = 0.1, count = 12, priority = {priority}, lifetime = {lifetime}"
        ))
    });
    let expiry = |policy| {
        let draft = chain(20, 12, FAST)
            .version(version)
            .config(&format!("storageConfig.storageDeletionPolicy = '{policy}'"));
        draft
            .send("start = 1, count = 30, lifetime = 3")
            .send("start = 1, count = 4, lifetime = 16")
            .send("start = 9, count = 20, lifetime = 600")
    };
    // Some bundles have left before the node is stopped, and some are stored.
    let restart = |signal| {
        let draft = chain(34, 26, FAST)
            .up([2, 3], 3..6, FAST, 0)
            .table("kill", &format!("node = 2, time = 14, restart = 20, signal = '{signal}'"));
        draft
            .send("start = 1, count = 12")
            .send("size = 9000, start = 8, count = 3")
            .send("start = 9, count = 3")
    };
    let edges = [4_068, 4_069, 700_000];
    vec![
        ("priorities", mixed),
        ("never-expiring", expiry("never")),
        ("expiry", expiry("on_expiration")),
        ("expiry-when-full", expiry("on_storage_full").table("node", "id = 2, storage = 147456")),
        (
            "full",
            chain(34, 24, FAST)
                .up([2, 3], 4..12, FAST, 0)
                .table("node", "id = 2, storage = 204800")
                .send("size = 5000, start = 1, interval = 0.05, count = 40")
                .send("start = 20, interval = 0.05, count = 48"),
        ),
        (
            "kill",
            edges.iter().fold(restart("kill").version(version), |draft, size| {
                draft.send(&format!("size = {size}, start = 8"))
            }),
        ),
        ("interrupt", restart("interrupt").version(13 - version)),
        ("restart-and-more", restart("interrupt").send("start = 24, count = 8")),
        (
            "restart-before-sending",
            chain(24, 14, FAST)
                .table("kill", "node = 2, time = 4, restart = 5")
                .send("start = 1, interval = 9, count = 2"),
        ),
        (
            "restart-in-custody",
            restart("interrupt").with_ways_back().send("start = 10, count = 4, custody = true"),
        ),
        (
            "full-disk",
            chain(22, 6, FAST)
                .table("node", "id = 2, disk = 40960")
                .send("start = 1, interval = 0.1, count = 20")
                .send("start = 12, count = 3"),
        ),
    ]
}

fn others() -> Vec<(&'static str, Draft)> {
    let custody =
        |layer, duration| Draft::chain(layer, duration, 2, FAST).with_ways_back().key("custody.timeout = 4");
    let (held, blocks) = (
        "start = 0.5, interval = 0.1, count = 30, custody = true",
        "size = 20000, start = 0.5, interval = 0.2, count = 20",
    );
    let ltp = |duration| Draft::chain(Ltp, duration, 2, 4_000).send(blocks);
    let short_keepalive = |layer| {
        let (draft, keys) = (Draft::chain(layer, 34, 0, FAST), "keepAliveIntervalSeconds = 3");
        draft.outduct(keys).induct(keys).send("start = 1, interval = 12.5, count = 3")
    };
    let small_induct = |layer| {
        let draft = Draft::chain(layer, 14, 0, FAST).induct("numRxCircularBufferElements = 20");
        draft
            .send("size = 30000, start = 0.5, interval = 0.02, count = 60")
            .send("size = 100, start = 3, interval = 0.002, count = 60")
            .send("size = 5000, start = 4, interval = 0.02, count = 30")
    };
    vec![
        ("custody-single-signals", custody(Tcpcl, 20).config("isAcsAware = false").send(held)),
        ("custody-lossy", custody(Udp, 40).link("loss = 0.2").send(held)),
        ("custody-fragments", custody(Udp, 20).config("fragmentBundlesLargerThanBytes = 400").send(held)),
        (
            "custody-fragments-single-signals",
            custody(Stcp, 20)
                .config("fragmentBundlesLargerThanBytes = 400")
                .config("isAcsAware = false")
                .send(held),
        ),
        ("custody-full-neighbour", custody(Stcp, 36).table("node", "id = 2, storage = 81920").send(held)),
        (
            "custody-late-signals",
            Draft::chain(Stcp, 30, 0, FAST)
                .up([2, 1], 8.., FAST, 0)
                .up([3, 2], 8.., FAST, 0)
                .key("custody.timeout = 4")
                .send(held),
        ),
        (
            "custody-steady",
            steady(Udp, ", custody = true").with_ways_back().table("node", "id = 2, storage = '2 MB'"),
        ),
        (
            "enforced-priority",
            Draft::chain(Udp, 22, 3, 80)
                .key("hdtn_node.pipeline = 4")
                .config("enforceBundlePriority = true")
                .send("start = 0.5, count = 60, priority = 2")
                .send("start = 3.5, interval = 0.5, count = 8, priority = 0")
                .send("start = 4, interval = 0.5, count = 8, priority = 1"),
        ),
        (
            "buffered-saturation",
            Draft::chain(Udp, 24, 0, 80)
                .key("hdtn_node.pipeline = 4")
                .config("bufferRxToStorageOnLinkUpSaturation = true")
                .send("start = 1.5, count = 100")
                .up([2, 4], 0.., FAST, 0)
                .table("traffic", "from = 1, to = 4, start = 1.6, interval = 0.5, count = 6"),
        ),
        (
            "udp-disorder",
            Draft::chain(Udp, 14, 3, FAST)
                .link("repeat = 0.2, reorder = 0.3")
                .send("start = 0.5, interval = 0.05, count = 80"),
        ),
        ("udp-small-induct", small_induct(Udp)),
        ("stcp-small-induct", small_induct(Stcp)),
        ("tcpcl-small-induct", small_induct(Tcpcl)),
        ("stcp-keepalive", short_keepalive(Stcp)),
        ("tcpcl-keepalive", short_keepalive(Tcpcl)),
        (
            "tcpcl-segments",
            Draft::chain(Tcpcl, 14, 3, FAST)
                .key("hdtn_node.pipeline = 6")
                .induct("tcpclV4MyMaxRxSegmentSizeBytes = 5000")
                .send(blocks)
                .send("size = 5001, start = 1, interval = 4, count = 2"),
        ),
        ("ltp-loss", ltp(22).link("loss = 0.1")),
        ("ltp-heavy-loss", ltp(40).link("loss = 0.4").outduct("ltpMaxRetriesPerSerialNumber = 2")),
        ("ltp-checkpoints", ltp(22).link("loss = 0.1").outduct("ltpCheckpointEveryNthDataSegment = 4")),
        (
            "ltp-small-segments",
            Draft::chain(Ltp, 22, 2, 4_000)
                .link("loss = 0.2")
                .outduct("ltpDataSegmentMtu = 100")
                .induct("ltpReportSegmentMtu = 100")
                .send("size = 15000, start = 0.5, interval = 1, count = 4"),
        ),
        (
            "ltp-no-delays",
            ltp(22)
                .link("loss = 0.1, reorder = 0.1")
                .outduct("delaySendingOfDataSegmentsTimeMsOrZeroToDisable = 0")
                .induct("delaySendingOfReportSegmentsTimeMsOrZeroToDisable = 0"),
        ),
        ("ltp-reordering", ltp(18).link("reorder = 0.3, late_by = '15ms'")),
        ("ltp-repeats", ltp(18).link("repeat = 0.3, late_by = 1")),
        (
            "ltp-far",
            Draft::new(Ltp, 110)
                .up([1, 2], 0.., 4_000, 8)
                .up([2, 3], 0.., 4_000, 3)
                .link("loss = 0.03")
                .version(7)
                .send(blocks),
        ),
    ]
}

pub fn networks() -> Drafts {
    of_each_layer(of_layer).chain(of_each_storage(of_storage)).chain(prefixed("", others())).collect()
}
