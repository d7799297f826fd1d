//! Non-persistent carrier sense multiple access (Kleinrock and Tobagi, 1975). Each node has one half-duplex
//! radio, and all share one channel. A node is in range of another while the link from that other is up.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{BurstContent, Channel, ConvergenceLayer, Incident, LayerKind, LayerSettings, Step};
use crate::input::keys::{size, span, table, time, whole};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::{Purpose, Random, exponential_time, stream};
use crate::units::{Size, Time};

table! {
    #[derive(Clone, Copy, Debug)]
    pub struct Settings {
        frame: Size = size(1..=Size::LIMIT.0),
            "The size of a frame; the whole bundle by default", or Size::LIMIT;
        backoff: Option<Time> = span(), "The mean pause before sensing again; a tenth of a frame by default";
        detection: Time = time(), "How long a carrier is there before it is sensed", or Time::ZERO;
        tries: u32 = whole(1..=10_000), "Of one frame, before the bundle is lost", or 16;
        give_up: Time = time(),
            "A frame that finds the channel busy after so long is dropped", or Time::NEVER;
    }
}

impl LayerSettings for Settings {
    fn kind(&self) -> LayerKind {
        LayerKind::Csma
    }

    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        let radios = (0..nodes).map(|_| Radio::default()).collect();
        Box::new(Csma { settings: *self, seed, radios, backoffs: FxHashMap::default() })
    }

    fn frame_size(&self) -> Size {
        self.frame
    }
}

/// Each failure doubles the back-off, up to so many times.
const MOST_DOUBLINGS: u32 = 10;
/// The least back-off, which is for frames that take no time.
const SHORTEST_BACKOFF: Time = Time(1_000);

enum Phase {
    /// The sender has been waiting for the channel since this time, if it has sensed it yet.
    Contending(Option<Time>),
    /// A frame is on its way, until its last bit lands.
    Sending {
        /// The frame's size; `None` if it is lost even with no collision.
        intact: Option<Size>,
    },
    Over,
}

struct Transfer {
    size: Size,
    acknowledged: Size,
    /// How often the present frame has failed.
    failures: u32,
    airtime: Time,
    phase: Phase,
}

#[derive(Default)]
struct Radio {
    antenna: Antenna,
    transfer: Option<Transfer>,
    /// The time before which the radio neither senses nor sends.
    quiet_until: Time,
}

struct Csma {
    settings: Settings,
    seed: u64,
    /// Each node's radio.
    radios: Vec<Radio>,
    backoffs: FxHashMap<NodeIndex, Random>,
}

impl Csma {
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
        let traffic = BurstContent::Frames { count: 1, repeats: (transfer.failures > 0).into() };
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

    /// Judges a frame that has landed. Only then is it known what else has reached the receiver meanwhile.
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

struct Carrier {
    /// The link that the signal is sent on, whoever else hears it.
    link: LinkIndex,
    /// When the signal is at this node.
    span: Range<Time>,
    has_collided: bool,
}

/// The signals at one node: those of all that are in range, and its own.
#[derive(Default)]
struct Antenna(Vec<Carrier>);

impl Antenna {
    /// Adds a signal whose `span` begins `now` or later. Any overlap spoils both signals.
    fn add(&mut self, now: Time, link: LinkIndex, span: Range<Time>) {
        self.0.retain(|carrier| carrier.span.end >= now);
        let mut has_collided = false;
        for other in self.0.iter_mut().filter(|it| it.span.start < span.end && span.start < it.span.end) {
            (other.has_collided, has_collided) = (true, true);
        }
        self.0.push(Carrier { link, span, has_collided });
    }

    /// Until when the channel is sure to be busy, if it is now. A carrier that comes at this very moment is
    /// not sensed, so that it does not matter which of two nodes is simulated first.
    fn sense(&self, now: Time, detection: Time) -> Option<Time> {
        let sensed = self.0.iter().filter(|it| it.span.start + detection < now && now < it.span.end);
        sensed.map(|carrier| carrier.span.end).max()
    }

    /// Whether another signal has spoilt the frame on `link` that ends `now`.
    fn has_collided(&self, link: LinkIndex, now: Time) -> bool {
        self.0.iter().rfind(|it| it.link == link && it.span.end == now).is_some_and(|it| it.has_collided)
    }
}
