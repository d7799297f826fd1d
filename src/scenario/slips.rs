//! `[[slip]]`: passes that begin late, end early or are slow, with no router told beforehand.

use std::sync::Arc;

use super::links::{LinkEnds, SpanKeys, read_links, read_span};
use super::models::{Purpose, happens, stream};
use super::spread::{Spread, WHOLE_SHARE};
use super::{Scenario, join};
use crate::input::Problem;
use crate::input::field::Section;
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
            for link in read_links(section, &self.network)? {
                let own = &self.network.links[link];
                let ends = [own.from.min(own.to), own.from.max(own.to)].map(|end| self.network.nodes[end]);
                let mut segments = own.timeline.segments().to_vec();
                let passes = segments.chunk_by_mut(|one, next| one.window_end == next.window_end);
                for pass in passes.filter(|pass| span.contains(&pass[0].start)) {
                    let Segment { start, window_end: end, .. } = pass[0];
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
        }
        Ok(())
    }
}
