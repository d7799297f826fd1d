//! Keeps a router to its node's clock, where that is off the run's.

use crate::scenario::Skew;
use crate::sim::router::{Call, Query, Reply, RouterFailure};
use crate::units::Time;

pub struct OwnClock {
    skew: Skew,
    /// When the router is next to be called, by its own clock.
    wake: Time,
    /// What the router has said of its time 0, until that comes.
    withheld: Reply,
}

impl OwnClock {
    pub fn new(skew: Skew) -> Option<Self> {
        (!skew.is_none()).then(|| Self { skew, wake: Time::ZERO, withheld: Reply::default() })
    }

    /// Answers a call by those that `ask` makes of the router in its own time.
    pub fn step(
        &mut self,
        call: &Call,
        mut ask: impl FnMut(&Call) -> Result<Reply, RouterFailure>,
    ) -> Result<Reply, RouterFailure> {
        let (skew, mut said) = (self.skew, std::mem::take(&mut self.withheld));
        let shown = |bundle: &Query| Query {
            expires: bundle.expires.map(|time| skew.shown_at(time)),
            arrived: skew.shown_at(bundle.arrived),
            waiting_since: skew.shown_at(bundle.waiting_since),
            ..bundle.clone()
        };
        let mut own = Call {
            time: skew.shown_at(call.time),
            bundles: call.bundles.iter().map(shown).collect(),
            ..call.clone()
        };
        // A clock that is ahead has a past when the run begins. What holds from the start held in that too.
        while self.wake < own.time {
            let events = if call.time == Time::ZERO { std::mem::take(&mut own.events) } else { Vec::new() };
            let past = Call { events, wanted: own.wanted.clone(), ..Call::new(call.node, self.wake) };
            self.take(&past, ask(&past)?, &mut said)?;
        }
        if self.wake == own.time || !own.events.is_empty() || !own.bundles.is_empty() || own.wanted.is_some()
        {
            self.take(&own, ask(&own)?, &mut said)?;
        }
        said.orders.iter_mut().for_each(|order| order.review = order.review.map(|time| skew.when(time)));
        let mut wake = skew.when(self.wake);
        if call.time < skew.behind {
            let Reply { routes, links, notices, .. } = &mut self.withheld;
            (*routes, *links, *notices) = (
                std::mem::take(&mut said.routes),
                std::mem::take(&mut said.links),
                std::mem::take(&mut said.notices),
            );
            wake = skew.behind;
        }
        Ok(Reply { wake: Some(wake).filter(|&time| time != Time::NEVER), ..said })
    }

    fn take(&mut self, call: &Call, reply: Reply, said: &mut Reply) -> Result<(), RouterFailure> {
        self.wake = call.checked_wake(reply.wake)?;
        said.routes.extend(reply.routes);
        said.links.extend(reply.links);
        said.notices.extend(reply.notices);
        said.orders.extend(reply.orders);
        said.messages.extend(reply.messages);
        said.decides_bundles |= reply.decides_bundles;
        said.gates_links |= reply.gates_links;
        said.senses_neighbours |= reply.senses_neighbours;
        Ok(())
    }
}
