//! When each link is really up, taken so that no model of a link could carry more, or sooner.

use std::ops::Range;

use super::max_flow::UNLIMITED;
use crate::plan::{LinkIndex, NodeIndex, Segment};
use crate::scenario::Scenario;
use crate::units::{Rate, Time};

/// A span in which a link is up throughout, and down just before and after.
pub struct Window {
    pub link: LinkIndex,
    pub from: NodeIndex,
    pub to: NodeIndex,
    pub span: Range<Time>,
    pub rates: Vec<(Range<Time>, Rate)>,
    /// The shortest and the longest light time. Data is taken to arrive after the shortest.
    pub owlt: Time,
    pub longest_owlt: Time,
}

/// What `rate` carries in `time`, in billionths of a bit so that it is exact.
pub fn volume(rate: Rate, time: Time) -> u128 {
    match rate {
        Rate::BitsPerSecond(bps) => (u128::from(bps.get()) * u128::from(time.0)).min(UNLIMITED),
        Rate::Unlimited => UNLIMITED,
    }
}

impl Window {
    fn top_rate(&self) -> Rate {
        self.rates.iter().map(|&(_, rate)| rate).max().unwrap_or(Rate::Unlimited)
    }

    /// The window's stretches of one rate, as far as their data arrives by `deadline`.
    pub fn stretches(&self, deadline: Time) -> impl Iterator<Item = (Range<Time>, Rate)> {
        self.rates.iter().filter_map(move |(span, rate)| {
            // With no limit on the rate, the very last instant carries data too.
            let last = if *rate == Rate::Unlimited { deadline + Time::TICK } else { deadline };
            Some((span.start..span.end.min(last - self.owlt), *rate)).filter(|(span, _)| !span.is_empty())
        })
    }

    /// A bundle takes up no storage until it has landed, but a fluid does from its first bit. This
    /// is how much the receiver must be allowed on top for that, and strictly between which times.
    pub fn allowance(&self, largest_bundle: u128) -> (Range<Time>, u128) {
        let early = self.longest_owlt - self.owlt;
        let amount = match self.top_rate() {
            Rate::Unlimited if early == Time::ZERO && self.rates.len() == 1 => 0,
            _ if early == Time::ZERO => largest_bundle,
            rate => largest_bundle + volume(rate, early),
        };
        (self.span.start + self.owlt..self.span.end + self.longest_owlt, amount)
    }
}

pub fn of(scenario: &Scenario) -> Vec<Window> {
    let mut windows: Vec<Window> = Vec::new();
    for (index, lane) in
        (0..scenario.links.len()).flat_map(|link| scenario.lanes_of(link).map(move |lane| (link, lane)))
    {
        let (first, link, settings) = (windows.len(), scenario.lane(lane), scenario.lane_settings(lane));
        let parts = scenario.working_parts(lane).into_iter();
        for (span, Segment { rate, owlt, .. }) in parts.take_while(|(_, it)| it.start <= scenario.duration) {
            match windows[first..].last_mut().filter(|window| window.span.end == span.start) {
                Some(window) => {
                    window.span.end = span.end;
                    window.owlt = window.owlt.min(owlt);
                    window.longest_owlt = window.longest_owlt.max(owlt);
                    window.rates.push((span, rate));
                }
                None => {
                    let (from, to, rates) = (link.from, link.to, vec![(span.clone(), rate)]);
                    windows.push(Window { link: index, from, to, span, rates, owlt, longest_owlt: owlt });
                }
            }
        }
        if let Some(fastest) = settings.models.radio_rate() {
            // Frames have a pace of their own, which the window's top rate is sure to cover.
            for window in &mut windows[first..] {
                window.rates = vec![(window.span.clone(), window.top_rate().min(fastest))];
            }
        }
    }
    windows
}
