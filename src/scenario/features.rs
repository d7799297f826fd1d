//! What each engine does with each feature of a scenario. `docs/engines.md` is made from this table, and a test
//! sees that every key of a scenario is in it.

use super::links::LinkModels;
use super::{EngineKind, Message, OutageReport, RouteTables, Scenario};
use crate::hdtn::SEGMENT_BYTES;
use crate::hdtn::config::DeletionPolicy;
use crate::input::Problem;
use Support::{Honoured, Ignored, Partial, Refused};

/// What an engine does with a feature, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Support {
    Honoured,
    /// The feature takes effect only in part, and the run warns.
    Partial(&'static str),
    /// The feature takes no effect, and the run warns. This is only for pairs that have been released.
    Ignored(&'static str),
    Refused(&'static str),
}

pub struct Feature {
    /// The scenario's keys that it is about, with spaces between them. Messages name the first.
    pub keys: &'static str,
    /// When it applies, in words and as a test. Without this it applies whenever its first key is given.
    pub condition: Option<Condition>,
    /// One entry for each engine, in the order of [`EngineKind`].
    pub support: [Support; EngineKind::COUNT],
}

type Condition = (&'static str, fn(&Scenario) -> bool);

const fn feature(keys: &'static str, support: [Support; EngineKind::COUNT]) -> Feature {
    Feature { keys, condition: None, support }
}

const fn beyond_hdtn(keys: &'static str, why: &'static str) -> Feature {
    feature(keys, [Honoured, Ignored(why), Refused(why), Refused(why)])
}

const LINK_ERRORS: &str = "link.loss link.ber link.bursts";
const OWN_LAYERS: &str = "an HDTN node has its own convergence layers";
const ONE_OUTDUCT: Support = Refused("an HDTN node has one outduct for each neighbour");
const LANDS_WHEN_DOWN: Support =
    Partial("a real node that fails loses its links, but goes on sending, and takes what is on its way");
const WHOLE_TABLES: Support = Ignored("an HDTN node keeps whole route tables");
const ONLY_BY_TABLE: Support = Refused("an HDTN node forwards only by a table");
const OWN_ROUTER: Support =
    Ignored("a whole node has its own router, and `--router` names that of the simulation");
const NO_SCHEDULER: Support = Ignored("only a scheduler has shares and ageing");
const NO_MESSAGES: Support = Refused("an HDTN node carries no router's messages");
const NO_ROUTER_ALONE: Support = Refused("a whole node's router cannot be run alone");
const DISCARDS_UNSEEN: Support =
    Partial("a real node does not say what it discards, so that counts as stored and queued until the end");
const ONLY_DUCTS: Support =
    Partial("an ideal node takes from it only which links work, and only an HDTN router reads the rest");
const NO_BPSEC: Support =
    Partial("only real nodes apply BPSec, so here every bundle passes, and keeps its size");
const RESEALED: Support =
    Refused("the audit cannot tell what a node's `bpsec_config` does to a bundle from damage");
const BY_LINK: Support = Refused("with `link_types`, a link has no passes of its own that could slip");
const PACED_BY_PLAN: Support = Refused(
    "over UDP and LTP an HDTN node sends at the plan's rate, and no radio is modelled that could fall behind",
);
const ONE_PLAN: Support = Refused(
    "a node's clock moves all its links' times by one plan, which `upload`, unplanned contacts and `link_types` do not allow",
);
const WHOLE_SECONDS: Support = Refused(
    "a real node's plan has whole seconds, so its clock can be off only by those, as from a list such as [0, 1, 2, 3]",
);
const NO_PLAN: Support = Refused("a `program` with its own ducts follows no plan, and has its own `start`");
const OFF_THE_PLAN: Support = Refused(
    "a router cannot be judged on links whose times or rates `clock` or `slip.rate_share` has changed",
);
const NO_THREADS: Support = Refused("only whole nodes in simulated time have threads whose order is ours");
const NO_DISK: Support = Refused("only a whole node in simulated time has a disk that can fill or be slow");
const NO_HOP_COUNT: Support = Refused("only bundles with `bundle_version = 7` count their hops");
const NO_PROCESS: Support = Refused("only a real node has a process to kill");
const FORGETS: Support = Refused(
    "a node that is started again has forgotten what `upload`, `told_by` and `router_event` told it, and `no_finding` cannot allow for its absence",
);
const NO_DATAGRAMS: Support = Refused("only real nodes' datagrams can be repeated or reordered");
const IN_ORDER: Support = Refused("stcp and tcpcl hand each byte over once, and in order");
const NO_AUDIT: Support = Refused("only real nodes are audited");
const NO_HOST: Support = Refused("only a whole node in simulated time has a host for programs");
const ONE_BUILD: Support = Refused("only whole nodes in simulated time can differ in their builds");
const UNTOLD: Support =
    Refused("over UDP and LTP a router is not told of an outage in time, as it is over stcp and tcpcl");

pub const ROUTES_ON_DEMAND: Feature =
    feature("route_tables", [Honoured, WHOLE_TABLES, WHOLE_TABLES, WHOLE_TABLES])
        .when("set to `on_demand`", |it| it.route_tables == RouteTables::OnDemand);
/// A router that decides for each bundle, which the scenario alone does not show.
pub const PER_BUNDLE_ROUTER: Feature =
    feature("router", [Honoured, ONLY_BY_TABLE, OWN_ROUTER, ONLY_BY_TABLE])
        .when("that decides for each bundle", |_| false);
/// A router that sends messages to its neighbours, which the scenario alone does not show.
pub const MESSAGING_ROUTER: Feature = feature("router", [Honoured, NO_MESSAGES, OWN_ROUTER, NO_MESSAGES])
    .when("that sends messages to its neighbours", |_| false);

pub const FEATURES: &[Feature] = &[
    feature(
        "plan plan_* actual_plan upload duration seed node_model",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature("router", [Honoured, Honoured, OWN_ROUTER, Honoured]),
    feature(
        "traffic.from traffic.to traffic.pick traffic.size traffic.trace",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature(
        "traffic.start traffic.interval traffic.rate traffic.count traffic.arrivals",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature(
        "traffic.hurst traffic.burst traffic.priority traffic.lifetime traffic.custody",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature(
        "node.id node.name node.storage custody.timeout custody.avoid_full_for",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature("link.from link.to link.loss link.ber link.bursts", [Honoured, Honoured, Honoured, Honoured]),
    feature(
        "link.mttf link.mttr link.contact_failure unplanned.failing_contacts",
        [Honoured, Honoured, Honoured, Honoured],
    ),
    feature("outage router_event statistics limits expect", [Honoured, Honoured, Honoured, Honoured]),
    feature("statistics", [Honoured, Honoured, DISCARDS_UNSEEN, DISCARDS_UNSEEN])
        .when("where a node may discard bundles", Scenario::samples_nodes_that_discard),
    feature("slip clock", [Honoured, Honoured, Honoured, Honoured]),
    feature("slip", [BY_LINK; EngineKind::COUNT])
        .when("with `link_types`", |it| it.has_key("slip") && it.link_types.are_used()),
    feature("slip.rate_share", [Honoured, PACED_BY_PLAN, PACED_BY_PLAN, PACED_BY_PLAN])
        .when("over `udp` or `ltp`", |it| {
            it.has_key("slip.rate_share") && it.has_hdtn_layer(|layer| !layer.is_over_tcp())
        }),
    feature("clock", [ONE_PLAN; EngineKind::COUNT]).when(
        "with `upload`, unplanned contacts or `link_types`",
        |it| {
            it.has_key("clock")
                && (!it.uploads.is_empty() || it.has_opportunities || it.link_types.are_used())
        },
    ),
    feature("clock", [Honoured, Honoured, WHOLE_SECONDS, WHOLE_SECONDS])
        .when("off by part of a second", |it| it.nodes.iter().any(|node| !node.skew.is_in_whole_seconds())),
    feature("clock", [Honoured, Honoured, NO_PLAN, NO_PLAN]).when("of a program with its own ducts", |it| {
        it.nodes.iter().any(|node| node.is_application && !node.skew.is_none())
    }),
    feature("expect.no_finding", [OFF_THE_PLAN; EngineKind::COUNT])
        .when("with `clock` or `slip.rate_share`", |it| it.strays_from_the_plan() && it.judges_routers()),
    feature("expect.decision", [OFF_THE_PLAN; EngineKind::COUNT])
        .when("with `clock` or `slip.rate_share`", |it| {
            it.strays_from_the_plan() && it.has_key("expect.decision")
        }),
    feature("hdtn_config", [Honoured, Honoured, Honoured, Honoured]),
    feature("node.hdtn_config node.folder", [ONLY_DUCTS, Honoured, Honoured, Honoured]),
    feature("node.bpsec_config", [NO_BPSEC, NO_BPSEC, Honoured, Honoured]),
    feature("expect.node_faults", [NO_AUDIT, NO_AUDIT, RESEALED, RESEALED])
        .when("with `node.bpsec_config`", |it| it.has_key("node.bpsec_config") && it.audits_nodes()),
    feature("thread_order", [NO_THREADS, NO_THREADS, NO_THREADS, Honoured]),
    feature("node.disk", [NO_DISK, NO_DISK, NO_DISK, Honoured]),
    feature("node.disk_delay", [NO_DISK, NO_DISK, NO_DISK, Honoured]),
    feature("kill", [NO_PROCESS, NO_PROCESS, Honoured, Honoured]),
    feature("kill", [NO_PROCESS, NO_PROCESS, FORGETS, FORGETS]).when(
        "with `upload`, an outage's `told_by`, `router_event` or `expect.no_finding`",
        |it| {
            it.has_kills()
                && ["upload", "outage.told_by", "router_event", "expect.no_finding"]
                    .iter()
                    .any(|key| it.has_key(key))
        },
    ),
    feature("link.repeat link.late_by", [NO_DATAGRAMS, NO_DATAGRAMS, Honoured, Honoured]),
    feature("link.reorder", [NO_DATAGRAMS, NO_DATAGRAMS, Honoured, Honoured]),
    feature("link.repeat", [NO_DATAGRAMS, NO_DATAGRAMS, IN_ORDER, IN_ORDER])
        .when("over `stcp` or `tcpcl`", |it| it.has_over_tcp(|link| link.disorder.repeats())),
    feature("link.reorder", [NO_DATAGRAMS, NO_DATAGRAMS, IN_ORDER, IN_ORDER])
        .when("over `stcp` or `tcpcl`", |it| {
            it.has_key("link.reorder") && it.has_over_tcp(|link| link.disorder.is_any())
        }),
    feature("expect.node_faults", [NO_AUDIT, NO_AUDIT, Honoured, Honoured]),
    feature("program", [NO_HOST, NO_HOST, NO_HOST, Honoured]),
    feature("node.router", [ONE_BUILD, ONE_BUILD, ONE_BUILD, Honoured]),
    feature("node_model", [Honoured, Honoured, Honoured, Ignored("a whole node is no model")])
        .when("set to `ideal`", |it| it.engine == EngineKind::Whole && it.names_ideal_nodes()),
    feature("hdtn_node", [Ignored("only HDTN's nodes have these settings"), Honoured, Honoured, Honoured]),
    feature("hdtn_node.hop_limit", [NO_HOP_COUNT, NO_HOP_COUNT, NO_HOP_COUNT, NO_HOP_COUNT])
        .when("in BPv6", |it| it.has_key("hdtn_node.hop_limit") && !it.hdtn_nodes.is_bpv7),
    beyond_hdtn("node.bundles", "an HDTN node limits its storage only by size"),
    beyond_hdtn("node.drop node.early_drop", "an HDTN node always drops the newcomer"),
    beyond_hdtn(
        "node.scheduler node.shares node.ageing",
        "an HDTN node sends by priority and then by expiry",
    ),
    feature("node.shares", [NO_SCHEDULER, NO_SCHEDULER, NO_SCHEDULER, NO_SCHEDULER])
        .when("without `node.scheduler`", |it| it.has_key("node.shares") && !it.has_key("node.scheduler")),
    feature("node.ageing", [NO_SCHEDULER, NO_SCHEDULER, NO_SCHEDULER, NO_SCHEDULER])
        .when("without `node.scheduler`", |it| it.has_key("node.ageing") && !it.has_key("node.scheduler")),
    feature("node.mttf node.mttr", [Honoured, Honoured, LANDS_WHEN_DOWN, LANDS_WHEN_DOWN]),
    beyond_hdtn("traffic.fragment", "an HDTN node never fragments to fit a contact"),
    beyond_hdtn("traffic.copies", "an HDTN node makes no copies"),
    beyond_hdtn("link.arq", OWN_LAYERS),
    beyond_hdtn("link.hf", OWN_LAYERS),
    beyond_hdtn("link.tcp", OWN_LAYERS),
    beyond_hdtn("link.csma", OWN_LAYERS),
    beyond_hdtn("csma", OWN_LAYERS),
    beyond_hdtn("hf", OWN_LAYERS),
    beyond_hdtn("link.fec", "an HDTN node has no error correction of its own"),
    beyond_hdtn("custody.signal", "an HDTN node makes signals of its own size"),
    feature("link_types traffic.policy", [Honoured, ONE_OUTDUCT, ONE_OUTDUCT, ONE_OUTDUCT])
        .when("", |it| it.link_types.are_used()),
    beyond_hdtn(
        "contact unplanned.opportunistic_contacts",
        "an HDTN outduct sends only during the contacts of its plan",
    )
    .when("", |it| it.has_opportunities),
    beyond_hdtn(LINK_ERRORS, "links over TCP have no errors here")
        .when("over `stcp` or `tcpcl`", |it| it.has_over_tcp(|link| !link.impairments.is_empty())),
    beyond_hdtn("traffic.priority", "BPv6 has only priorities 0 to 2").when("above 2, in BPv6", |it| {
        !it.hdtn_nodes.is_bpv7 && it.flows.iter().any(|flow| flow.priority > 2)
    }),
    beyond_hdtn("traffic.priority", "BPv7 has no priorities").when("above 0, in BPv7", |it| {
        it.hdtn_nodes.is_bpv7 && it.flows.iter().any(|flow| flow.priority > 0)
    }),
    beyond_hdtn("traffic.custody", "BPv7 has no custody transfer")
        .when("in BPv7", |it| it.hdtn_nodes.is_bpv7 && it.flows.iter().any(|flow| flow.custody)),
    ROUTES_ON_DEMAND,
    feature(
        "router_event",
        [
            Honoured,
            Honoured,
            Refused("only neighbour_full can be brought about from outside a node"),
            Refused("only neighbour_full can be brought about from outside a node"),
        ],
    )
    .when("other than `neighbour_full`", |it| {
        it.router_events.iter().any(|event| matches!(event.message, Message::InertMessage(_)))
    }),
    feature(
        "outage.told_by",
        [
            Honoured,
            Honoured,
            Refused("only an outduct over stcp or tcpcl starts down"),
            Refused("only an outduct over stcp or tcpcl starts down"),
        ],
    )
    .when("set to `initially_down`, over `udp` or `ltp`", |it| {
        it.links.iter().any(|link| {
            link.told == OutageReport::InitiallyDown && !link.layer.is_over_tcp() && link.breach().is_none()
        })
    }),
    feature("expect.no_finding", [Honoured, UNTOLD, UNTOLD, UNTOLD]).when(
        "with an outage that egress reports, over `udp` or `ltp`",
        |it| {
            let mut outages =
                it.links.iter().filter(|link| link.told.is_by_egress() && !link.outages.is_empty());
            it.judges_routers() && outages.any(|link| !link.layer.is_over_tcp())
        },
    ),
    feature("expect.router", [Honoured, Honoured, NO_ROUTER_ALONE, NO_ROUTER_ALONE]),
    feature("expect.decision", [Honoured, Honoured, NO_ROUTER_ALONE, NO_ROUTER_ALONE]),
    PER_BUNDLE_ROUTER,
    MESSAGING_ROUTER,
];

impl Feature {
    const fn when(self, words: &'static str, test: fn(&Scenario) -> bool) -> Self {
        Self { condition: Some((words, test)), ..self }
    }

    fn name(&self) -> &'static str {
        if self.keys == LINK_ERRORS {
            "link.loss, ber or bursts"
        } else {
            self.keys.split(' ').next().unwrap_or_default()
        }
    }

    pub fn under(&self, engine: EngineKind) -> Support {
        self.support[engine as usize]
    }

    /// Why `engine` refuses a router that has this feature, if it does.
    pub fn refusal(&self, engine: EngineKind) -> Option<String> {
        let (Refused(why), Some((words, _))) = (self.under(engine), self.condition) else { return None };
        Some(format!("a router {words}, and {why}"))
    }

    fn is_used_by(&self, scenario: &Scenario) -> bool {
        self.condition.map_or_else(|| scenario.has_key(self.name()), |(_, test)| test(scenario))
    }
}

impl Scenario {
    /// Fails on the first feature that `engine` refuses, and otherwise gives its warnings.
    pub fn fit_for(&self, engine: EngineKind) -> Result<Vec<Problem>, Problem> {
        let nodes = match engine {
            EngineKind::Ideal => "ideal nodes",
            EngineKind::HdtnModel => "HDTN's nodes",
            EngineKind::Emulation | EngineKind::Whole => "real nodes",
        };
        let verdict = |feature: &Feature| {
            let remedy = match feature.support {
                [Honoured, ..] if engine == EngineKind::HdtnModel => {
                    r#"leave it out, or set node_model = "ideal""#
                }
                [_, Honoured, ..] if engine == EngineKind::Ideal => {
                    r#"set node_model = "hdtn", unless it is there for `emulate`"#
                }
                [.., Honoured] if engine != EngineKind::Emulation => {
                    "use --router whole:PATH, or leave it out"
                }
                _ => "leave it out",
            };
            let problem =
                |cause| feature.is_used_by(self).then(|| Problem::new(feature.name(), cause, remedy));
            match feature.under(engine) {
                Honoured => None,
                Partial(why) => problem(format!("it is followed only in part: {why}")).map(Ok),
                Ignored(why) => problem(format!("it is not followed: {why}")).map(Ok),
                Refused(why) => problem(format!("{nodes} cannot honour this: {why}")).map(Err),
            }
        };
        let of_configs = self.config_warnings(engine).into_iter().map(Ok);
        let warnings = FEATURES.iter().filter_map(verdict).chain(of_configs).collect::<Result<_, _>>()?;
        engine.has_real_nodes().then(|| self.check_for_real_nodes()).transpose()?;
        Ok(warnings)
    }

    fn samples_nodes_that_discard(&self) -> bool {
        let offered = || self.creations().map(|it| it.size.0 + SEGMENT_BYTES).fold(0, u64::saturating_add);
        let may_discard = |offered, node| {
            let config = self.hdtn_config(node);
            config.deletion() != Ok(DeletionPolicy::Never) || config.capacity().is_ok_and(|it| it.0 < offered)
        };
        self.sampling.is_some() && self.engine.has_real_nodes() && {
            let offered = offered();
            self.has_kills()
                || self.has_key("node.disk")
                || self.has_key("node.disk_delay")
                || (0..self.nodes.len())
                    .any(|node| may_discard(offered, node) || self.nodes[node].storage.is_some())
        }
    }

    fn has_over_tcp(&self, is_meant: fn(&LinkModels) -> bool) -> bool {
        self.links.iter().any(|link| link.layer.is_over_tcp() && is_meant(&link.models))
    }

    fn names_ideal_nodes(&self) -> bool {
        self.recipe.root().member("node_model").is_some_and(|field| field.text() == Ok("ideal"))
    }

    /// The keys that bundles here depend on, and that no HDTN node follows, modelled or real.
    pub fn keys_beyond_hdtn(&self) -> impl Iterator<Item = &'static str> {
        let is_beyond =
            |it: &&Feature| matches!(it.support, [Honoured, Ignored(_) | Refused(_), Refused(_), _]);
        let used = FEATURES.iter().filter(is_beyond).filter(|it| it.is_used_by(self));
        used.map(Feature::name).filter(|name| !name.starts_with("expect"))
    }
}
