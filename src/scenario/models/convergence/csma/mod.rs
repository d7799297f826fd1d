//! Non-persistent carrier sense multiple access (Kleinrock and Tobagi, 1975). Each node has one half-duplex
//! radio, and all share one channel. A node is in range of another while the link from that other is up.

mod antenna;
mod settings;

use rustc_hash::FxHashMap;

use super::{Channel, ConvergenceLayer, Definition, Incident, Step, Traffic};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::{Purpose, Random, exponential_time, stream};
use crate::units::{Size, Time};
use antenna::Antenna;
use settings::Settings;

pub const DEFINITION: Definition = settings::DEFINITION;

/// Each failure doubles the back-off, up to so many times.
const MOST_DOUBLINGS: u32 = 10;
/// For frames that take no time.
const SHORTEST_BACKOFF: Time = Time(1_000);

enum Phase {
    /// Since then.
    Contending(Option<Time>),
    /// Until its last bit lands.
    Sending {
        /// `None` if it is lost even with no collision.
        intact: Option<Size>,
    },
    Over,
}

struct Transfer {
    size: Size,
    acknowledged: Size,
    /// Of the present frame.
    failures: u32,
    airtime: Time,
    phase: Phase,
}

#[derive(Default)]
struct Radio {
    antenna: Antenna,
    transfer: Option<Transfer>,
    /// It neither senses nor sends before then.
    quiet_until: Time,
}

struct Csma {
    settings: Settings,
    seed: u64,
    /// By node.
    radios: Vec<Radio>,
    backoffs: FxHashMap<NodeIndex, Random>,
}

impl Csma {
    fn new(settings: Settings, nodes: usize, seed: u64) -> Self {
        let radios = (0..nodes).map(|_| Radio::default()).collect();
        Self { settings, seed, radios, backoffs: FxHashMap::default() }
    }

    /// The next frame, or as much of it as would land within the contact, so that a fragment can fill that.
    fn frame(&self, channel: &dyn Channel, link: LinkIndex, transfer: &Transfer) -> Option<Size> {
        let whole = Size(transfer.size.0 - transfer.acknowledged.0).min(self.settings.frame);
        if channel.lands_in_contact(link, whole) {
            return Some(whole);
        }
        let (mut fitting, mut too_large) = (0, whole.0);
        while too_large - fitting > 1 {
            let middle = fitting.midpoint(too_large);
            *if channel.lands_in_contact(link, Size(middle)) { &mut fitting } else { &mut too_large } =
                middle;
        }
        (fitting > 0).then_some(Size(fitting))
    }

    /// Keeps the link's sender quiet until a random time after `start`, and gives that time.
    fn back_off(&mut self, channel: &dyn Channel, link: LinkIndex, transfer: &Transfer, start: Time) -> Time {
        let [(node, id), _] = channel.ends(link);
        let random =
            self.backoffs.entry(node).or_insert_with(|| stream(self.seed, Purpose::Backoff, [id; 2], 0));
        let mean = self.settings.backoff.unwrap_or(Time(transfer.airtime.0 / 10).max(SHORTEST_BACKOFF));
        let mean = Time(mean.0.saturating_mul(1 << transfer.failures.min(MOST_DOUBLINGS)));
        self.radios[node].quiet_until = start + exponential_time(mean, random) + Time::TICK;
        self.radios[node].quiet_until
    }

    fn contend(
        &mut self,
        channel: &mut dyn Channel,
        link: LinkIndex,
        transfer: &mut Transfer,
        since: Time,
    ) -> Step {
        let (now, [(from, _), (to, _)]) = (channel.now(), channel.ends(link));
        // If nothing fits, it waits for the end of the contact, which cuts the bundle off.
        let Some(frame) = self.frame(channel, link, transfer) else { return Step::Wait(Time::NEVER) };
        let finish = channel.time_after(link, now, channel.coded(link, frame));
        (transfer.airtime, transfer.phase) = (finish - now, Phase::Contending(Some(since)));
        if let Some(busy_until) = self.radios[from].antenna.sense(now, self.settings.detection) {
            channel.note_call(link);
            let deadline = since + self.settings.give_up;
            // Back-offs have no memory, so those that would end while this carrier lasts need not be drawn.
            let next = self.back_off(channel, link, transfer, busy_until.min(deadline).max(now));
            return if now >= deadline { Step::NoAnswer } else { Step::Wait(next) };
        }
        let traffic = Traffic::Frames { count: 1, repeats: (transfer.failures > 0).into() };
        let Some((burst, is_heard)) = channel.send_packet(link, frame, traffic) else {
            return Step::Wait(Time::NEVER);
        };
        let (owlt, silence) = (burst.owlt, burst.cut.unwrap_or(burst.finish));
        for (node, delay) in channel.listeners(link).into_iter().chain([(from, Time::ZERO)]) {
            let delay = if node == to { owlt } else { delay };
            self.radios[node].antenna.add(now, link, now + delay..silence + delay);
        }
        // The answer takes the light time, and nothing of the channel.
        self.radios[from].quiet_until = silence + owlt + owlt;
        transfer.phase = Phase::Sending { intact: is_heard.then_some(frame) };
        Step::Wait(burst.finish + owlt)
    }

    /// Only when a frame has landed is it known what else has reached the receiver meanwhile.
    fn land(
        &mut self,
        channel: &mut dyn Channel,
        link: LinkIndex,
        transfer: &mut Transfer,
        intact: Option<Size>,
    ) -> Step {
        let [(from, _), (to, _)] = channel.ends(link);
        let has_collided = self.radios[to].antenna.has_collided(link, channel.now());
        if has_collided {
            channel.note(link, Incident::Collision);
        }
        if let Some(frame) = intact.filter(|_| !has_collided) {
            transfer.acknowledged.0 += frame.0;
            transfer.failures = 0;
        } else {
            transfer.failures += 1;
        }
        // It backs off after a success too, or a node with a backlog would keep the channel.
        let next = self.back_off(channel, link, transfer, self.radios[from].quiet_until);
        if transfer.failures == 0 && transfer.acknowledged == transfer.size {
            transfer.phase = Phase::Over;
            return Step::Through(Time::ZERO);
        }
        transfer.phase = Phase::Contending(None);
        if transfer.failures == self.settings.tries { Step::Done } else { Step::Wait(next) }
    }
}

impl ConvergenceLayer for Csma {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool {
        self.radios[channel.ends(link)[0].0].transfer.is_none()
    }

    fn begin(&mut self, channel: &mut dyn Channel, link: LinkIndex, size: Size) {
        let (acknowledged, airtime, phase) = (Size(0), Time::ZERO, Phase::Contending(None));
        self.radios[channel.ends(link)[0].0].transfer =
            Some(Transfer { size, acknowledged, failures: 0, airtime, phase });
    }

    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step {
        let (now, [(from, _), _]) = (channel.now(), channel.ends(link));
        let Some(mut transfer) = self.radios[from].transfer.take() else { return Step::Done };
        let step = match transfer.phase {
            Phase::Contending(_) if now < self.radios[from].quiet_until => {
                Step::Wait(self.radios[from].quiet_until)
            }
            Phase::Contending(since) => self.contend(channel, link, &mut transfer, since.unwrap_or(now)),
            Phase::Sending { intact } => self.land(channel, link, &mut transfer, intact),
            Phase::Over => Step::Done,
        };
        self.radios[from].transfer = Some(transfer);
        step
    }

    fn end(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Size {
        self.radios[channel.ends(link)[0].0].transfer.take().map_or(Size(0), |transfer| transfer.acknowledged)
    }
}
