//! The Poisson-Pareto burst process. Bursts begin at random and last for a Pareto time of shape
//! 3 - 2H, which gives the Hurst parameter H. Each sends at the mean rate; on average one is on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::Arrivals;
use crate::scenario::models::heavy_tail::HeavyTail;
use crate::scenario::models::{Factory, Random, exponential};
use crate::units::Time;

#[derive(Clone)]
struct SelfSimilar {
    mean_ns: f64,
    burst_ns: HeavyTail,
    mean_burst_ns: f64,
    /// The time of the last bundle; `None` before the first.
    now_ns: Option<f64>,
    burst_ends: BinaryHeap<Reverse<u64>>,
}

pub fn factory(mean_ns: f64, hurst: f64, bundles: f64) -> Factory<dyn Arrivals> {
    let mean_burst_ns = mean_ns * bundles;
    let burst_ns = HeavyTail::new(hurst, mean_burst_ns);
    let model = SelfSimilar { mean_ns, burst_ns, mean_burst_ns, now_ns: None, burst_ends: BinaryHeap::new() };
    Factory::new(move || Box::new(model.clone()) as _)
}

impl SelfSimilar {
    /// Begins as if it had always been running: a burst that is on is a long one, cut at random.
    fn begin(&mut self, random: &mut Random) -> f64 {
        let mut budget = 1.0 - exponential(random);
        while budget > 0.0 {
            let rest = self.burst_ns.draw_under_way(random) * random.random::<f64>();
            self.burst_ends.push(Reverse(rest as u64));
            budget -= exponential(random);
        }
        0.0
    }
}

impl Arrivals for SelfSimilar {
    fn next(&mut self, random: &mut Random) -> Time {
        let mut now = self.now_ns.unwrap_or_else(|| self.begin(random));
        loop {
            let bundle_rate = self.burst_ends.len() as f64 / self.mean_ns;
            let rate = bundle_rate + 1.0 / self.mean_burst_ns;
            let next = now + exponential(random) / rate;
            if let Some(&Reverse(end)) = self.burst_ends.peek().filter(|end| end.0 as f64 <= next) {
                self.burst_ends.pop();
                now = now.max(end as f64);
                continue;
            }
            now = next;
            if now > Time::LIMIT.0 as f64 || random.random::<f64>() * rate < bundle_rate {
                self.now_ns = Some(now);
                return Time(now as u64);
            }
            self.burst_ends.push(Reverse((now + self.burst_ns.draw(random)).ceil() as u64));
        }
    }
}
