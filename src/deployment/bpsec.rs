//! Holds the BPSec policies of the members against one another (RFC 9172).

use super::{Defect, DefectKind, Deployment, Member};
use crate::hdtn::config::Table;
use crate::input::{excerpt, read_bytes};

const SOURCE: &str = "securitySource";

pub fn rules(policy: &Table) -> Vec<Table> {
    policy.list("policyRules")
}

/// The parameter whose `value` is the rule's key file.
pub fn key_file(rule: &Table) -> Option<Table> {
    rule.list("securityContextParams")
        .into_iter()
        .find(|it| it.text("paramName").as_deref() == Some("keyFile"))
}

/// After `BpSecConfig.cpp`, for a policy's rules. Its parameters and events are not looked at.
pub(super) fn refusals(policy: &Table) -> Vec<Defect> {
    let sets =
        Vec::from_iter(policy.list("securityFailureEventSets").iter().filter_map(|it| it.text("name")));
    let mut all = Vec::new();
    for rule in rules(policy) {
        let is_secret = rule.text("securityService").as_deref() == Some("confidentiality");
        let choices = [
            ("securityRole", vec!["source", "verifier", "acceptor"]),
            ("securityService", vec!["confidentiality", "integrity"]),
            ("securityContext", vec![if is_secret { "aesGcm" } else { "hmacSha" }]),
            ("securityFailureEventSetReference", sets.iter().map(String::as_str).collect()),
        ];
        let wrong =
            choices.iter().find(|(key, known)| rule.text(key).is_none_or(|it| !known.contains(&&*it)));
        let missing = ["description", "securityPolicyRuleId", SOURCE].into_iter().find(|key| !rule.has(key));
        let faults = [
            wrong.map(|(key, known)| {
                (*key, "has no value that HDTN knows", format!("give one of: {}", excerpt(&known.join(", "))))
            }),
            missing.map(|key| (key, "is missing", "add it".to_owned())),
        ];
        all.extend(faults.into_iter().flatten().map(|(key, cause, remedy)| {
            let message = format!("this rule's {key} {cause}, so HDTN refuses the file, and does not start");
            rule.error(DefectKind::Refused, key, message, remedy)
        }));
    }
    all
}

struct Rule<'a> {
    member: &'a Member,
    table: Table,
}

impl Rule<'_> {
    fn text(&self, key: &str) -> String {
        self.table.text(key).unwrap_or_default()
    }

    fn key(&self) -> Option<Vec<u8>> {
        let bytes = read_bytes(&self.member.find(&key_file(&self.table)?, "value")?, 1).ok()?;
        Some(bytes.trim_ascii().to_ascii_lowercase())
    }

    /// Whether this rule is about the blocks that `source` adds. `*` stands for any node or service.
    fn covers(&self, source: &Self) -> bool {
        let [ours, theirs] = [self, source].map(|it| it.text(SOURCE));
        let mut parts = ours.split([':', '.']).zip(theirs.split([':', '.']));
        self.text("securityService") == source.text("securityService")
            && parts.all(|(a, b)| a == b || a == "*" || b == "*")
    }
}

impl Deployment {
    pub fn of_bpsec(&self) -> Vec<Defect> {
        let of_member = |member| {
            let Member { bpsec, .. }: &Member = member;
            bpsec.iter().flat_map(rules).map(move |table| Rule { member, table })
        };
        let (sources, takers): (Vec<_>, Vec<_>) =
            self.members().flat_map(of_member).partition(|it| it.text("securityRole") == "source");
        let mut all = Vec::new();
        for source in sources.iter().filter(|it| it.text("securityService") == "confidentiality") {
            if !takers.iter().any(|it| it.covers(source) && it.text("securityRole") == "acceptor") {
                let message =
                    "no policy accepts what this rule encrypts, so the destination cannot read the payload"
                        .to_owned();
                let remedy =
                    format!("give the destination an acceptor's rule for {}", excerpt(&source.text(SOURCE)));
                all.push(
                    source
                        .table
                        .warning(DefectKind::Bpsec, "securityRole", message, remedy)
                        .at(source.member.node),
                );
            }
        }
        for taker in &takers {
            let (own, node) =
                (Vec::from_iter(sources.iter().filter(|it| taker.covers(it))), taker.member.node);
            let differs =
                |source: &&Rule| source.key().zip(taker.key()).is_some_and(|(theirs, ours)| theirs != ours);
            match (own.first(), key_file(&taker.table)) {
                (None, _) => {
                    let (service, source) =
                        (excerpt(&taker.text("securityService")), excerpt(&taker.text(SOURCE)));
                    let message =
                        format!("no policy adds {service} as {source}, so this rule finds nothing to check");
                    all.push(
                        taker
                            .table
                            .warning(
                                DefectKind::Bpsec,
                                SOURCE,
                                message,
                                "give that source's policy too, or correct this one",
                            )
                            .at(node),
                    );
                }
                (Some(source), Some(file)) if own.iter().all(differs) => {
                    let place = source.table.place(SOURCE);
                    let message = format!(
                        "this keyFile has another key than that of the source ({place}), so each of its bundles fails the check"
                    );
                    all.push(
                        file.error(DefectKind::Bpsec, "value", message, "give both the same key").at(node),
                    );
                }
                _ => {}
            }
        }
        all
    }
}
