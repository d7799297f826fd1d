//! `[[slip]]`: passes that begin late, end early or are slow, with no router told beforehand.

use std::sync::Arc;

use super::links::{LinkEnds, SpanKeys, read_links, read_span};
use super::models::{Purpose, happens, stream};
use super::spread::{Spread, WHOLE_SHARE};
use super::{LinkSettings, Scenario, join};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{KeySpec, Keys, chance, table};
use crate::plan::Segment;
use crate::units::{Rate, Time};

table! {
    struct SlipKeys {
        late: Spread = Spread::of_times(), "How late each pass begins", or Spread::fixed(0);
        short: Spread = Spread::of_times(), "How early each pass ends", or Spread::fixed(0);
        rate_share: Spread = Spread::of_shares(), "The share of its planned rate that each pass has", or Spread::fixed(WHOLE_SHARE);
        chance: f64 = chance(), "The chance that a pass slips at all; 1 by default", or 1.0;
    }
}

pub(super) fn keys() -> Vec<KeySpec> {
    [LinkEnds::keys(), SpanKeys::keys(), SlipKeys::keys()].concat()
}

fn slowed(rate: Rate, share: u64) -> Rate {
    let bps = u128::from(rate.to_bps()) * u128::from(share) / u128::from(WHOLE_SHARE);
    if rate == Rate::Unlimited { rate } else { Rate::from_bps((bps as u64).max(1)) }
}

impl Scenario {
    pub(super) fn draw_slips(&mut self, sections: &[Section]) -> Result<(), Problem> {
        for (section, position) in sections.iter().zip(0..) {
            let (keys, span) = (SlipKeys::read(section)?, read_span(section)?);
            let is_idle = ["late", "short", "rate_share"].iter().all(|key| section.get(key).is_none());
            section.refuse_if(is_idle, "nothing slips", "give `late`, `short` or `rate_share`")?;
            let mut has_a_pass = false;
            for link in read_links(section, &self.network)? {
                let own = &self.network.links[link];
                let ends = [own.from.min(own.to), own.from.max(own.to)].map(|end| self.network.nodes[end]);
                let mut segments = own.timeline.segments().to_vec();
                let passes = segments.chunk_by_mut(|one, next| one.window_end == next.window_end);
                for pass in passes.filter(|pass| span.contains(&pass[0].start)) {
                    let Segment { start, window_end: end, .. } = pass[0];
                    has_a_pass = true;
                    // The two directions of a pass share a stream, and so slip alike.
                    let variant = start.0.wrapping_mul(1_009).wrapping_add(position);
                    let random = &mut stream(self.seed, Purpose::Slips, ends, variant);
                    if !happens(keys.chance, random) {
                        continue;
                    }
                    let [late, short, share] =
                        [&keys.late, &keys.short, &keys.rate_share].map(|it| it.draw(random));
                    let missed = [start..end.min(start + Time(late)), start.max(end - Time(short))..end];
                    self.links[link].outages.extend(missed.into_iter().filter(|span| !span.is_empty()));
                    let is_moot = share < WHOLE_SHARE && pass.iter().any(|it| it.rate == Rate::Unlimited);
                    section.refuse_if(
                        is_moot,
                        "a contact with no rate cannot be slowed",
                        "give it a rate in the plan",
                    )?;
                    pass.iter_mut().for_each(|it| it.rate = slowed(it.rate, share));
                }
                join(&mut self.links[link].outages);
                if segments != own.timeline.segments() {
                    Arc::make_mut(&mut self.network).links[link].timeline = segments.into_iter().collect();
                }
            }
            let remedy = "widen its `start` and `end`; entries of the plan that touch make one pass";
            self.warnings.extend(
                (!has_a_pass)
                    .then(|| section.problem("no pass begins in its span, so nothing slips", remedy)),
            );
        }
        Ok(())
    }

    /// The `KEY=VALUE` texts that leave only the slips and the clocks' errors that every seed has.
    pub fn settings_without_draws(&self) -> Vec<String> {
        let (root, mut all) = (self.recipe.root(), Vec::new());
        for entry in
            ["slip", "clock"].into_iter().filter_map(|name| root.member(name)).flat_map(|it| it.elements())
        {
            let is_drawn = |field: &Field| field.is_table() || field.elements().len() > 1;
            let neutral = [
                ("late", 0),
                ("short", 0),
                ("rate_share", 1),
                ("late_start", 0),
                ("behind", 0),
                ("ahead", 0),
            ];
            let drawn = neutral
                .into_iter()
                .filter_map(|(key, value)| Some((entry.member(key).filter(is_drawn)?, value)));
            let rare = entry.member("chance").filter(|field| chance().read(field).is_ok_and(|it| it < 1.0));
            all.extend(
                drawn
                    .chain(rare.map(|field| (field, 0)))
                    .map(|(field, value)| format!("{}={value}", field.key())),
            );
        }
        all
    }

    /// Whether chance decides which bundles are lost, so that bundles in another order fare otherwise.
    pub fn draws_losses(&self) -> bool {
        let is_lossy = |it: &LinkSettings| {
            !it.models.impairments.is_empty() || it.models.is_radio() || it.models.disorder.is_any()
        };
        self.links.iter().any(is_lossy)
            || self.nodes.iter().any(|it| it.admission.as_ref().is_some_and(|it| it.make().drops_early()))
    }
}
