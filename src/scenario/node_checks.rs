//! `[expect] node_faults`: how many faults the audit of real nodes may find.

use super::finding_kind::FindingKind;
use super::{Condition, Expectation, Scenario};
use crate::input::keys::{ANY_COUNT, KeySpec, Shape, ValueForm, key, whole};

fn kinds() -> impl Iterator<Item = FindingKind> {
    FindingKind::OF_NODES.into_iter().filter(|kind| !kind.ends_the_run())
}

fn keys() -> Vec<KeySpec> {
    kinds().map(|kind| key(kind.name(), Shape::Whole(ANY_COUNT), "At most so many")).collect()
}

/// A number for all kinds together, or a table with a number for each of some kinds.
pub(super) fn form<'a>() -> ValueForm<'a, Vec<Expectation>> {
    let expect = |key: &str, kind, most| Expectation {
        key: key.to_owned(),
        flows: Vec::new(),
        condition: Condition::NodeFaults(kind, most),
    };
    let by_kind = ValueForm::new(Shape::Table(keys), move |field| {
        let section = field.section(&keys())?;
        field.refuse_if(
            field.members().is_empty(),
            "this could never fail",
            "give 0, or a table such as { lost = 0 }",
        )?;
        let given = kinds().filter_map(|kind| Some((kind, section.get(kind.name())?)));
        given.map(|(kind, field)| Ok(expect(field.key(), Some(kind), field.whole_in(ANY_COUNT)?))).collect()
    });
    whole(ANY_COUNT)
        .placed()
        .map(move |(most, field)| vec![expect(field.key(), None, most)])
        .or_table(by_kind)
}

impl Scenario {
    pub fn audits_nodes(&self) -> bool {
        self.expectations.iter().any(|it| matches!(it.condition, Condition::NodeFaults(..)))
    }
}
