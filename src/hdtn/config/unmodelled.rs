//! The keys of a config that the model of HDTN's nodes does not follow.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::schema::{Side, is_address};
use super::text::{as_flag, as_text};
use super::{Config, ConvergenceLayer, whole};
use crate::input::Problem;

const FOLLOWED: &str = "isAcsAware acsSendPeriodMilliseconds retransmitBundleAfterNoCustodySignalMilliseconds \
    maxBundleSizeBytes maxIngressBundleWaitOnEgressMilliseconds bufferRxToStorageOnLinkUpSaturation \
    neighborDepletedStorageDelaySeconds enforceBundlePriority storageConfig.totalStorageCapacityBytes \
    storageConfig.storageDeletionPolicy inductsConfig.inductVector outductsConfig.outductVector";
const FOLLOWED_IN_OUTDUCTS: &str = "maxNumberOfBundlesInPipeline maxSumOfBundleBytesInPipeline \
    rateLimitPrecisionMicroSec ltpDataSegmentMtu ltpSenderPingSecondsOrZeroToDisable oneWayLightTimeMs \
    oneWayMarginTimeMs ltpMaxRetriesPerSerialNumber";

/// What the model does instead, if this value can change how bundles fare.
fn instead(key: &str, value: &Value) -> Option<String> {
    let (is_set, number) = (as_flag(value) == Some(true), whole(value).unwrap_or(0));
    let words = match key {
        "convergenceLayer" => {
            let name = Some(as_text(value)).filter(|name| ConvergenceLayer::is_local(name))?;
            return Some(format!("it takes {name} for {}", ConvergenceLayer::like(&name)?.hdtn_name()));
        }
        "fragmentBundlesLargerThanBytes" if number > 0 => "it sends each bundle whole",
        "tcpclAllowOpportunisticReceiveBundles" if is_set => {
            "it sends no bundle back along a neighbour's connection, only by an outduct"
        }
        "ltpCheckpointEveryNthDataSegment" if number > 0 => {
            "only the last segment of each round is a checkpoint"
        }
        "keepActiveSessionDataOnDisk" if is_set => {
            "it keeps LTP's sessions in memory, with no limit of its own on them"
        }
        "doX509CertificateVerification" if is_set => "it takes every certificate to be good",
        "storageConfig.tryToRestoreFromDisk" if is_set => "storage starts empty",
        _ => return None,
    };
    Some(words.to_owned())
}

fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// Names the keys that these configs have and the model ignores, first those that can change a result.
/// `layers` has those of the scenario's links.
pub fn unmodelled(configs: impl Iterator<Item = Config>, layers: &[ConvergenceLayer]) -> Vec<Problem> {
    let is_in = |list: &str, key: &str| list.split_whitespace().any(|followed| followed == key);
    let (mut weighty, mut others, mut places) = (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
    for config in configs {
        let mut note = |key: &str, value: &Value, is_followed: bool| match instead(key, value) {
            Some(words) => drop(weighty.entry((key.to_owned(), words)).or_insert(config.place().to_owned())),
            None if is_followed => {}
            None => {
                others.insert(key.to_owned());
                places.insert(config.place().to_owned());
            }
        };
        for (key, value) in config.file.members() {
            let inner = members(value).map(|(inner, value)| (format!("{key}.{inner}"), value));
            let all = inner.chain((!value.is_object()).then(|| (key.clone(), value)));
            all.for_each(|(key, value)| note(&key, value, is_in(FOLLOWED, &key)));
        }
        let files =
            [(&config.file, false)].into_iter().chain(config.own.as_ref().map(|own| (&own.ducts, true)));
        for ((file, is_own), side) in files.flat_map(|file| [(file, Side::Induct), (file, Side::Outduct)]) {
            for (key, value) in file.ducts(side).iter().flat_map(members) {
                let is_read = layers.iter().any(|layer| side.reads(key, layer.hdtn_name()) == Some(true));
                let is_followed = match side {
                    Side::Outduct => is_in(FOLLOWED_IN_OUTDUCTS, key) && is_read,
                    Side::Induct => {
                        key == "numRxCircularBufferElements" && layers.contains(&ConvergenceLayer::Udp)
                    }
                };
                let joins =
                    ["nextHopNodeId", "convergenceLayer"].contains(&&**key) || (is_own && is_address(key));
                note(key, value, is_followed || joins);
            }
        }
    }
    let of_weighty = weighty.into_iter().map(|((key, words), place)| {
        let cause =
            format!("the model of HDTN's nodes cannot follow {key}, which can change the result: {words}");
        Problem::new(place, cause, "--router whole:PATH follows it")
    });
    let of_others = places.first().map(|first| {
        let place = if places.len() > 1 { "node.hdtn_config" } else { first };
        let cause = format!("the model of HDTN's nodes ignores {}", Vec::from_iter(others).join(", "));
        Problem::new(place, cause, "docs/hdtn-nodes.md lists the keys that it follows")
    });
    of_weighty.chain(of_others).collect()
}
