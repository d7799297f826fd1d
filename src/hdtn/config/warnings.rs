//! Where a run departs from the user's config.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{Config, ConvergenceLayer, DEPLETION_DELAY, FLAG, Neighbour, whole};
use crate::input::Problem;
use crate::plan::Network;
use crate::units::{NodeId, Time};

const FOLLOWED: &str = "isAcsAware acsSendPeriodMilliseconds retransmitBundleAfterNoCustodySignalMilliseconds \
    maxBundleSizeBytes maxIngressBundleWaitOnEgressMilliseconds bufferRxToStorageOnLinkUpSaturation \
    neighborDepletedStorageDelaySeconds enforceBundlePriority storageConfig.totalStorageCapacityBytes \
    storageConfig.storageDeletionPolicy inductsConfig.inductVector outductsConfig.outductVector";
const FOLLOWED_IN_OUTDUCTS: &str = "maxNumberOfBundlesInPipeline maxSumOfBundleBytesInPipeline \
    rateLimitPrecisionMicroSec ltpDataSegmentMtu ltpSenderPingSecondsOrZeroToDisable oneWayLightTimeMs \
    oneWayMarginTimeMs ltpMaxRetriesPerSerialNumber";

fn keys_of(value: &Value) -> impl Iterator<Item = &str> {
    value.as_object().into_iter().flatten().map(|(key, _)| &**key)
}

impl Config {
    /// Holds the file's outducts against the plan, since each node gets one for each of its neighbours there. A
    /// file that names no node stands for all of them together.
    pub fn check_outducts(&self, network: &Network) -> Vec<Problem> {
        let outducts = self.file.get("outductsConfig").and_then(|it| it["outductVector"].as_array());
        // One with no next hop has settings for all.
        let Some(outducts) = outducts.filter(|all| all.iter().all(|it| it.get("nextHopNodeId").is_some()))
        else {
            return Vec::new();
        };
        let own = self.file.get("myNodeId").and_then(whole).map(NodeId);
        let configured =
            BTreeSet::from_iter(outducts.iter().filter_map(|it| whole(&it["nextHopNodeId"]).map(NodeId)));
        let links = network.links.iter().filter(|link| own.is_none_or(|own| own == network.nodes[link.from]));
        let planned: BTreeSet<_> = links.map(|link| network.nodes[link.to]).collect();
        let from = own.map(|own| format!(" from {own}")).unwrap_or_default();
        let listed = |some: &BTreeSet<NodeId>, others| {
            some.difference(others)
                .map(|&node| network.label(node))
                .reduce(|list, next| format!("{list}, {next}"))
        };
        let missing = listed(&planned, &configured).map(|nodes| {
            let cause =
                format!("the config has no outduct to {nodes}, though the plan has contacts{from} there");
            let remedy = "a real node would ignore those contacts, and this run uses them; add the outducts";
            Problem::new(FLAG, cause, remedy)
        });
        let spare = listed(&configured, &planned).map(|nodes| {
            let cause =
                format!("the plan has no link{from} to {nodes}, though the config has an outduct there");
            Problem::new(FLAG, cause, "a real node would never send on it; check the node numbers")
        });
        missing.into_iter().chain(spare).collect()
    }

    /// Warns if the scenario's `avoid_full_for` takes the place of another value in the file.
    pub fn check_depletion_delay(&self) -> Option<Problem> {
        let ours = self.avoid_full_for?.whole_seconds();
        let theirs = self.file.get(DEPLETION_DELAY).filter(|theirs| whole(theirs) != Some(ours))?;
        let cause = format!(
            "its {DEPLETION_DELAY} of {theirs} gives way to the scenario's `avoid_full_for` of {ours} s"
        );
        Some(Problem::new(FLAG, cause, "give both the same value"))
    }

    /// Warns if a TCPCL session could not be set up over a link with this light time. An induct hangs up after two
    /// and a half keepalive intervals of silence, and its first keepalive comes one interval after a round trip.
    pub fn check_keepalive(&self, owlt: Time) -> Option<Problem> {
        const KEY: &str = "keepAliveIntervalSeconds";
        let ducts = [self.outduct_document(Neighbour::default()), self.induct_document(Neighbour::default())];
        let interval = ducts.iter().filter_map(|duct| whole(&duct[KEY])).min()?;
        let needed = (owlt.as_secs_f64() * 4.0 / 3.0) as u64 + 1;
        (self.layer == ConvergenceLayer::Tcpcl && (1..needed).contains(&interval)).then(|| {
            let cause = format!(
                "a {KEY} of {interval} is too short for a light time of {owlt} s: on a real link HDTN would hang up \
                 while it sets the session up, and here the sessions are there from the start"
            );
            let remedy = format!("give the ducts a {KEY} of at least {needed} with {FLAG}, or use ltp");
            Problem::new("hdtn_node.convergence_layer", cause, remedy)
        })
    }

    /// Names the file's keys that the model of HDTN's nodes does not follow.
    pub fn check_for_the_model(&self) -> Option<Problem> {
        let is_in = |list: &str, key: &str| list.split_whitespace().any(|followed| followed == key);
        let mut keys = BTreeSet::new();
        for (key, value) in self.file.members() {
            let inner = keys_of(value).map(|inner| format!("{key}.{inner}"));
            keys.extend(
                inner.chain((!value.is_object()).then(|| key.clone())).filter(|key| !is_in(FOLLOWED, key)),
            );
        }
        let (ours, ducts) =
            (self.outduct_document(Neighbour::default()), |kind| self.file.ducts(kind).iter());
        let is_followed = |key: &str| {
            key == "nextHopNodeId" || (is_in(FOLLOWED_IN_OUTDUCTS, key) && ours.get(key).is_some())
        };
        keys.extend(ducts("outduct").flat_map(keys_of).filter(|key| !is_followed(key)).map(str::to_owned));
        let is_followed =
            |key: &str| key == "numRxCircularBufferElements" && self.layer == ConvergenceLayer::Udp;
        keys.extend(ducts("induct").flat_map(keys_of).filter(|key| !is_followed(key)).map(str::to_owned));
        let cause = format!(
            "the model of HDTN's nodes ignores {}",
            Vec::from_iter(keys.iter().map(String::as_str)).join(", ")
        );
        (!keys.is_empty())
            .then(|| Problem::new(FLAG, cause, "docs/hdtn-nodes.md lists the keys that it follows"))
    }
}
