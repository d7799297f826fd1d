//! Draws stretched cases by a seed. Baselines depend on what is drawn, so that may never change.

use std::sync::Arc;

use strum::VariantArray;

use super::generated::Dice;
use super::stretch::{Axis, Draft, Stretch};
use super::{small_cases, version_3};
use crate::input::Problem;
use crate::job::validate::Subject;
use crate::job::validate::subject::SubjectOrigin;

/// The most [`Draft::work`] of a drawn case, unless it comes from a user's plan that has over half of that already.
const MOST_WORK: u64 = 600_000;
const MOST_TRIES: usize = 200;

#[derive(Default)]
pub struct Search {
    seed: u64,
    /// The cases that are stretched. One that is to be drawn more often is there more often.
    bases: Vec<Arc<Subject>>,
}

impl Search {
    /// Stretches the `chosen` plans, or if there are none, the suite's small cases after `prepare` has had them.
    pub fn new(
        seed: u64,
        chosen: &[Arc<Subject>],
        prepare: impl Fn(Subject) -> Result<Subject, Problem>,
    ) -> Result<Self, Problem> {
        let mut bases = chosen.to_vec();
        for case in if chosen.is_empty() { small_cases()? } else { Vec::new() } {
            let case = Arc::new(prepare(case)?);
            let weight = if version_3::TOURS.contains(&&*case.name) { 20 } else { 1 };
            bases.extend(std::iter::repeat_n(case, weight));
        }
        Ok(Self { seed, bases })
    }

    /// The case of this number: any base with up to three stretches.
    pub fn draw(&self, number: u64) -> Option<Draft> {
        let mut dice = Dice::new(self.seed, number, 4);
        (0..MOST_TRIES).find_map(|_| {
            let (base, count) = (dice.pick(&self.bases), 1 + dice.below(3));
            affordable(base, (0..count).map(|_| draw_stretch(&mut dice)))
        })
    }

    /// The case of this number near one of `parents`: the same, with one more edit or stretch.
    pub fn draw_near(&self, number: u64, parents: &[&Arc<Subject>]) -> Option<Draft> {
        let mut dice = Dice::new(self.seed, number, 5);
        let near = (0..MOST_TRIES).filter(|_| !parents.is_empty()).find_map(|_| {
            let (parent, edit) =
                (*dice.pick(parents), Stretch { axis: Axis::Edit, size: 1 + dice.below(1 << 20) });
            affordable(parent, [if dice.below(3) == 0 { draw_stretch(&mut dice) } else { edit }])
        });
        near.or_else(|| self.draw(number))
    }
}

fn affordable(parent: &Arc<Subject>, more: impl IntoIterator<Item = Stretch>) -> Option<Draft> {
    let (base, mut stretches) = match &parent.origin {
        SubjectOrigin::Stretched(base, stretches) => (base, stretches.clone()),
        _ => (parent, Vec::new()),
    };
    stretches.extend(more);
    let most =
        if base.origin.is_built_in() { MOST_WORK } else { MOST_WORK.max(2 * Draft::new(base, &[])?.work()) };
    Draft::new(base, &stretches).filter(|draft| draft.work() <= most)
}

/// Each doubling of a size is as likely as the next, and one size in four is at a power of two or beside it.
fn draw_stretch(dice: &mut Dice) -> Stretch {
    let axis = *dice.pick(Axis::VARIANTS);
    let bits = match axis {
        Axis::Reverse => return Stretch { axis, size: 1 },
        Axis::Hops => 6,
        Axis::Neighbours => 7,
        Axis::Destinations | Axis::Outducts | Axis::Decoys | Axis::Repeat => 9,
        Axis::Contacts | Axis::Squeeze => 13,
        Axis::Edit | Axis::Scale => 24,
        Axis::Light | Axis::Numbers => 28,
        Axis::Shift | Axis::Wait => 31,
        Axis::Rate => 42,
    };
    let power = 2 << dice.below(bits - 1);
    Stretch {
        axis,
        size: if dice.below(4) == 0 { power - 1 + dice.below(3) } else { power + dice.below(power) },
    }
}
