//! The config file of a whole node, with its addresses.

use serde_json::{Value, json};

use super::ducts::{Share, take};
use super::schema::Side;
use super::text::as_flag;
use super::{Config, ConvergenceLayer, Neighbour, lay_over};
use crate::hdtn::bundle::CUSTODIAL_SERVICE;
use crate::units::NodeId;

/// The next hop of an outduct that is there only so that ingress opens its inducts. No plan has such a node.
pub const IDLE_HOP: NodeId = NodeId(u32::MAX as u64);

/// Where a node listens and sends.
pub struct Wiring {
    pub number: NodeId,
    pub link_events_port: u16,
    pub api_port: u16,
    /// The port of an STCP induct for the traffic, which loses nothing of a burst.
    pub applications_port: Option<u16>,
    /// A port on which nothing listens.
    pub idle_port: u16,
    pub inducts: Vec<Duct>,
    pub outducts: Vec<Duct>,
    pub largest_datagram: u64,
    /// The config is for the user's own machines, where it keeps the addresses and the files that it has been given.
    pub is_for_a_lab: bool,
    /// Whether the node is going to be stopped, and whether it has been.
    pub keeps_storage: bool,
    pub restores_storage: bool,
}

/// One end of a link.
#[derive(Clone)]
pub struct Duct {
    pub neighbour: Neighbour,
    /// The neighbour's number in the plan that the nodes get.
    pub neighbour_number: NodeId,
    pub bound_port: u16,
    pub remote_host: String,
    pub remote_port: u16,
    /// The LTP engine at this end, and the one at the other.
    pub engines: [u64; 2],
    /// The LTP client service of the other end, if its own config has one.
    pub service: Option<u64>,
    /// The entry of the node's own config for it.
    pub own: Option<Value>,
    /// Whether that is to get no key that it lacks.
    pub is_complete: bool,
}

/// Gives new values to those of these keys that the table has.
fn replace(table: &mut Value, keys: Value) {
    for (key, value) in keys.as_object().into_iter().flatten() {
        table.get_mut(key).into_iter().for_each(|old| *old = value.clone());
    }
}

impl Config {
    pub fn for_whole_node(&self, wiring: &Wiring) -> Value {
        let is_complete = self.own.as_ref().is_some_and(|own| own.whole.is_some());
        let mut config = if is_complete {
            self.with_the_scenarios(self.file.without_ducts())
        } else {
            self.node_document()
        };
        let given = |pointer| self.file.0.as_ref().and_then(|it| it.pointer(pointer));
        let is_own = |pointer| given(pointer).is_some() && (self.own.is_some() || wiring.is_for_a_lab);
        let in_a_lab = |pointer| given(pointer).is_some() && wiring.is_for_a_lab;
        let mut disks =
            given("/storageConfig/storageDiskConfigVector").filter(|_| self.own.is_some()).cloned();
        for (position, disk) in disks.iter_mut().filter_map(Value::as_array_mut).flatten().enumerate() {
            replace(disk, json!({"storeFilePath": format!("./store-{}-{position}.bin", wiring.number)}));
        }
        let disks = disks
            .unwrap_or(json!([{"name": "disk", "storeFilePath": format!("./store-{}.bin", wiring.number)}]));
        let ours: [(_, &dyn Fn(&'static str) -> bool, Value); 7] = [
            ("/myNodeId", &|_| false, json!(wiring.number)),
            ("/myCustodialServiceId", &is_own, CUSTODIAL_SERVICE.into()),
            ("/zmqBoundRouterPubSubPortPath", &in_a_lab, wiring.link_events_port.into()),
            ("/zmqBoundTelemApiPortPath", &in_a_lab, wiring.api_port.into()),
            ("/storageConfig/tryToRestoreFromDisk", &is_own, wiring.restores_storage.into()),
            ("/storageConfig/autoDeleteFilesOnExit", &|it| is_own(it) || !wiring.keeps_storage, false.into()),
            ("/storageConfig/storageDiskConfigVector", &in_a_lab, disks),
        ];
        for (pointer, is_kept, value) in ours {
            if !is_kept(pointer) && (!is_complete || config.pointer(pointer).is_some()) {
                lay_over(
                    &mut config,
                    &pointer[1..].rsplit('/').fold(value, |value, key| json!({key: value})),
                );
            }
        }
        for side in [Side::Induct, Side::Outduct] {
            let [table, name, list] = side.keys();
            let own = self.own.as_ref().and_then(|own| own.ducts.get(table)).cloned();
            let shared = self.file.get(table).filter(|_| wiring.is_for_a_lab).cloned();
            config[table] = if is_complete { json!({}) } else { json!({name: "dtn-cosim"}) };
            let mut ducts = self.wired_ducts(side, wiring);
            match side {
                Side::Induct => ducts.extend(wiring.applications_port.map(super::application::induct)),
                Side::Outduct => ducts
                    .extend((ducts.is_empty() && !is_complete).then(|| self.idle_outduct(wiring.idle_port))),
            }
            [shared, own, Some(json!({list: ducts}))]
                .iter()
                .flatten()
                .for_each(|it| lay_over(&mut config[table], it));
        }
        config
    }

    pub fn wired_ducts(&self, side: Side, wiring: &Wiring) -> Vec<Value> {
        let ducts = if side == Side::Induct { &wiring.inducts } else { &wiring.outducts };
        ducts.iter().map(|duct| self.wired(side, duct, wiring)).collect()
    }

    fn wired(&self, side: Side, duct: &Duct, wiring: &Wiring) -> Value {
        let Duct { neighbour_number, bound_port, remote_host, remote_port, .. } = duct;
        let addresses = match side {
            Side::Induct => {
                json!({"boundPort": bound_port, "ltpRemoteUdpHostname": remote_host, "ltpRemoteUdpPort": remote_port})
            }
            Side::Outduct => {
                json!({"nextHopNodeId": neighbour_number, "remoteHostname": remote_host, "remotePort": remote_port, "ltpSenderBoundPort": bound_port})
            }
        };
        let mut config = duct
            .own
            .clone()
            .filter(|_| duct.is_complete)
            .unwrap_or_else(|| self.completed(side, duct, &addresses, wiring));
        if !wiring.is_for_a_lab {
            replace(&mut config, addresses);
            replace(&mut config, json!({"activeSessionDataOnDiskDirectory": "./"}));
        }
        if side == Side::Outduct {
            self.set_pipeline(&mut config);
        }
        config
    }

    /// A duct with each key that HDTN needs, under those that the user has given.
    fn completed(&self, side: Side, duct: &Duct, addresses: &Value, wiring: &Wiring) -> Value {
        let (Duct { neighbour, engines, .. }, kind) = (duct, (side, duct.neighbour.layer));
        let (name, settings, shared) = match side {
            Side::Induct => (
                "links".to_owned(),
                self.induct_document(*neighbour),
                Vec::from_iter(self.file.induct_over(kind.1)),
            ),
            Side::Outduct => (
                format!("to node {}", duct.neighbour_number),
                self.outduct_document(*neighbour),
                self.file.outducts_to(neighbour.id).collect(),
            ),
        };
        let uses_tls = wiring.is_for_a_lab && self.asks_for_tls();
        let file = |name: String| if uses_tls { name } else { String::new() };
        let usual = json!({
            "thisLtpEngineId": engines[0],
            "remoteLtpEngineId": engines[1],
            "tcpclAllowOpportunisticReceiveBundles": wiring.is_for_a_lab,
            "tryUseTls": uses_tls,
            "tlsIsRequired": false,
            "useTlsVersion1_3": false,
            "doX509CertificateVerification": false,
            "verifySubjectAltNameInX509Certificate": false,
            "certificationAuthorityPemFileForVerification": file("authority.pem".to_owned()),
            "certificatePemFile": file(format!("node-{}-certificate.pem", wiring.number)),
            "privateKeyPemFile": file(format!("node-{}-key.pem", wiring.number)),
            "diffieHellmanParametersPemFile": "",
        });
        let mut config = json!({"name": name, "convergenceLayer": kind.1.hdtn_name()});
        let is_read = |(key, _): &(&String, _)| side.reads(key, kind.1.hdtn_name()) == Some(true);
        for (key, value) in
            [addresses, &usual].into_iter().filter_map(Value::as_object).flatten().filter(is_read)
        {
            config[key] = value.clone();
        }
        if kind == (Side::Induct, ConvergenceLayer::Udp) {
            config["numRxCircularBufferBytesPerElement"] = wiring.largest_datagram.into();
        }
        lay_over(&mut config, &settings);
        duct.service.into_iter().for_each(|it| replace(&mut config, json!({"clientServiceId": it})));
        if wiring.is_for_a_lab {
            shared.into_iter().for_each(|entry| take(&mut config, entry, kind, Share::ForLabs));
            let own = self
                .own
                .iter()
                .filter(|_| side == Side::Outduct)
                .flat_map(|own| own.ducts.outducts_to(neighbour.id));
            own.for_each(|entry| take(&mut config, entry, kind, Share::All));
        }
        duct.own.iter().for_each(|own| take(&mut config, own, kind, Share::All));
        config
    }

    /// The key of the node's own config by which it loses its storage when it is stopped, if there is one.
    pub fn forgets_by(&self, is_gentle: bool) -> Option<&'static str> {
        let storage = self.file.get("storageConfig").filter(|_| self.own.is_some())?;
        let keys = [("tryToRestoreFromDisk", false), ("autoDeleteFilesOnExit", true)];
        let mut keys = keys.into_iter().take(1 + usize::from(is_gentle));
        keys.find(|&(key, value)| as_flag(&storage[key]) == Some(value)).map(|it| it.0)
    }

    /// Whether any duct of the shared config is to use TLS.
    pub fn asks_for_tls(&self) -> bool {
        let mut ducts = [Side::Induct, Side::Outduct].into_iter().flat_map(|side| self.file.ducts(side));
        ducts.any(|duct| ["tryUseTls", "tlsIsRequired"].iter().any(|key| as_flag(&duct[key]) == Some(true)))
    }

    /// HDTN's ingress opens no induct in a node that has no outduct.
    fn idle_outduct(&self, port: u16) -> Value {
        json!({
            "name": "idle",
            "convergenceLayer": "udp",
            "nextHopNodeId": IDLE_HOP,
            "remoteHostname": "127.0.0.1",
            "remotePort": port,
            "maxNumberOfBundlesInPipeline": 2,
            "maxSumOfBundleBytesInPipeline": self.usual_pipeline_bytes(),
            "rateLimitPrecisionMicroSec": 100_000,
        })
    }
}
