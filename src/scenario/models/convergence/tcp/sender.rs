//! Congestion control: slow start, congestion avoidance and Reno's fast recovery (RFC 5681), NewReno's
//! (RFC 6582), recovery by SACK (RFC 6675), and FACK (Mathis and Mahdavi, 1996).

use std::ops::Range;

use super::receiver::Ack;
use super::scoreboard::Scoreboard;
use super::settings::{Settings, Variant};
use super::timer::Timer;
use crate::units::Time;

/// How many duplicate acknowledgements mean a loss: DupThresh.
const DUPLICATES: u64 = 3;

pub struct Segment {
    pub number: u64,
    /// The stream's bytes that the segment has.
    pub bytes: Range<u64>,
    pub is_repeat: bool,
}

pub struct Sender {
    settings: Settings,
    board: Scoreboard,
    pub timer: Timer,
    /// The one segment whose round trip is being timed, if there are no timestamps, and when it was sent.
    timed: Option<(u64, Time)>,
    last_sent: Time,
    cwnd: u64,
    ssthresh: u64,
    /// The bytes acknowledged in congestion avoidance since the window last grew.
    counted: u64,
    duplicates: u64,
    is_recovering: bool,
    /// Whether NewReno has had a partial acknowledgement in this recovery.
    has_had_partial: bool,
    /// A loss below this segment belongs to the last reduction of the window.
    recovery_point: u64,
    /// Whether the first segment goes again, whatever the window.
    must_resend: bool,
}

/// The initial window of RFC 5681, section 3.1.
fn initial_window(segment: u64) -> u64 {
    segment * (4 - u64::from(segment > 1_095) - u64::from(segment > 2_190))
}

impl Sender {
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            board: Scoreboard::default(),
            timer: Timer::new(settings.min_timeout),
            timed: None,
            last_sent: Time::ZERO,
            cwnd: initial_window(settings.segment),
            ssthresh: u64::MAX,
            counted: 0,
            duplicates: 0,
            is_recovering: false,
            has_had_partial: false,
            recovery_point: 0,
            must_resend: false,
        }
    }

    /// After a lost SYN or a lost answer to it, the first window is one segment (RFC 5681, section 3.1).
    pub fn end_handshake(&mut self, round_trip: Time, had_loss: bool) {
        self.timer.end_handshake(round_trip);
        if had_loss {
            self.cwnd = self.settings.segment;
        }
    }

    /// The bytes that have been sent and not acknowledged.
    pub fn outstanding(&self) -> Range<u64> {
        self.board.outstanding.clone()
    }

    fn flight_size(&self) -> u64 {
        self.outstanding().end - self.outstanding().start
    }

    /// Whether a new segment of full size may go. To send less would be the silly window syndrome.
    pub fn has_room(&self) -> bool {
        self.board.first_lost().is_none()
            && self.board.pipe + self.settings.segment <= self.cwnd
            && self.flight_size() + self.settings.segment <= self.settings.window
    }

    pub fn next_repeat(&mut self, now: Time) -> Option<Segment> {
        let must_resend = std::mem::take(&mut self.must_resend);
        let number = if must_resend { self.board.numbers().start } else { self.board.first_lost()? };
        let bytes = self.board.bytes(number);
        if must_resend && !self.has_had_partial {
            self.timer.restart(now);
        } else if !must_resend && self.board.pipe + (bytes.end - bytes.start) > self.cwnd {
            return None;
        }
        self.board.note_resent(number);
        // Karn's rule. The timed segment's acknowledgement may also have to wait for this one.
        (self.timed, self.last_sent) = (None, now);
        Some(Segment { number, bytes, is_repeat: true })
    }

    pub fn next_new(&mut self, now: Time, length: u64) -> Segment {
        if self.flight_size() == 0 {
            // Section 4.1: a window that has been idle says nothing of the link.
            if now - self.last_sent > self.timer.timeout() {
                self.cwnd = self.cwnd.min(initial_window(self.settings.segment));
            }
            self.timer.restart(now);
        }
        let number = self.board.add(length);
        self.last_sent = now;
        if !self.is_recovering {
            self.timed.get_or_insert((number, now));
        }
        Segment { number, bytes: self.board.bytes(number), is_repeat: false }
    }

    /// Takes an acknowledgement, and gives whether a fast retransmit begins.
    pub fn hear(&mut self, now: Time, ack: &Ack) -> bool {
        let samples = self.flight_size().div_ceil(2 * self.settings.segment);
        let acknowledged = self.board.acknowledge(ack.next);
        ack.blocks.iter().for_each(|block| self.board.sack(block));
        if acknowledged > 0 {
            match self.timed.take_if(|&mut (number, _)| number < ack.next) {
                _ if self.settings.has_timestamps => self.timer.measure(now - ack.echo, samples),
                timed => timed.into_iter().for_each(|(_, sent)| self.timer.measure(now - sent, 1)),
            }
            // Only the first partial acknowledgement resets the timer (RFC 6582, section 3.2).
            if !self.has_had_partial || ack.next >= self.recovery_point {
                self.timer.expiry =
                    if self.flight_size() == 0 { Time::NEVER } else { now + self.timer.timeout() };
            }
            self.advance(acknowledged);
        } else if self.flight_size() > 0 && !self.settings.has_sack() {
            self.duplicates += 1;
            // Each says that a segment has left the network.
            self.cwnd += if self.is_recovering { self.settings.segment } else { 0 };
        }
        // Without SACK, needless repeats bring duplicates of exactly the recovery point (RFC 6582, section 4).
        let must_pass = self.settings.variant == Variant::NewReno && self.recovery_point > 0;
        let begins = self.finds_loss()
            && !self.is_recovering
            && ack.next >= self.recovery_point + u64::from(must_pass);
        if begins {
            self.reduce_threshold();
            let inflation = if self.settings.has_sack() { 0 } else { DUPLICATES * self.settings.segment };
            (self.cwnd, self.is_recovering, self.must_resend) = (self.ssthresh + inflation, true, true);
            if self.settings.variant != Variant::Reno {
                self.recovery_point = self.board.numbers().end;
            }
        }
        begins
    }

    fn advance(&mut self, acknowledged: u64) {
        let segment = self.settings.segment;
        (self.duplicates, self.must_resend) = (0, false);
        if !self.is_recovering {
            let growth =
                if self.cwnd < self.ssthresh { acknowledged.min(segment) } else { self.count(acknowledged) };
            self.cwnd = (self.cwnd + growth).min(self.settings.window);
        } else if self.board.numbers().start >= self.recovery_point {
            (self.cwnd, self.is_recovering, self.has_had_partial) = (self.ssthresh, false, false);
        } else if self.settings.variant == Variant::NewReno {
            // A partial acknowledgement names the next loss.
            (self.cwnd, self.must_resend) = (self.cwnd.saturating_sub(acknowledged) + segment, true);
            self.has_had_partial = true;
        }
    }

    /// Congestion avoidance adds a segment for each window of bytes.
    fn count(&mut self, acknowledged: u64) -> u64 {
        self.counted += acknowledged;
        let Some(rest) = self.counted.checked_sub(self.cwnd) else { return 0 };
        self.counted = rest;
        self.settings.segment
    }

    fn finds_loss(&mut self) -> bool {
        let lost_below = match self.settings.variant {
            Variant::Reno | Variant::NewReno => return self.duplicates == DUPLICATES,
            Variant::Sack => self.board.sacked().nth(DUPLICATES as usize - 1),
            // All below the most forward segment that has arrived has left the network.
            Variant::Fack => (self.board.sacked().next())
                .filter(|&forward| self.is_recovering || forward >= self.board.numbers().start + DUPLICATES),
        };
        self.board.lose_below(lost_below.unwrap_or(0));
        self.board.has_loss()
    }

    /// Halves the threshold. What SACK lets out beyond the window does not count (RFC 3042).
    fn reduce_threshold(&mut self) {
        let limit = if self.is_recovering { self.ssthresh } else { self.cwnd };
        (self.ssthresh, self.counted) =
            ((self.flight_size().min(limit) / 2).max(2 * self.settings.segment), 0);
    }

    pub fn time_out(&mut self, now: Time) {
        // A segment that times out again leaves the threshold as it is.
        if self.cwnd > self.settings.segment || self.is_recovering || self.ssthresh == u64::MAX {
            self.reduce_threshold();
        }
        (self.cwnd, self.duplicates, self.is_recovering) = (self.settings.segment, 0, false);
        (self.recovery_point, self.has_had_partial) = (self.board.numbers().end, false);
        self.board.lose_all();
        self.timer.back_off(now);
    }
}

#[cfg(test)]
mod tests;
