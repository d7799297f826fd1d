//! A sender and a receiver a second apart, with chosen segments lost.

use super::*;
use crate::scenario::models::convergence::tcp::receiver::Receiver;

#[derive(Default)]
struct Trace {
    /// The segments of each round trip.
    rounds: Vec<Vec<u64>>,
    fast_retransmits: u32,
    timeouts: u32,
}

impl Trace {
    fn sizes(&self) -> Vec<usize> {
        self.rounds.iter().map(Vec::len).collect()
    }

    /// The round trip in which each was sent again.
    fn repeats(&self, lost: &[u64]) -> Vec<usize> {
        let second = |number| (0..).zip(&self.rounds).filter(|(_, round)| round.contains(number)).nth(1);
        lost.iter().map(|number| second(number).unwrap().0).collect()
    }
}

fn trace(variant: Variant, lost: &[u64]) -> Trace {
    let settings =
        Settings { variant, min_timeout: Time::seconds(3), ..crate::input::keys::defaults().unwrap() };
    let (mut sender, mut receiver) = (Sender::new(&settings), Receiver::new(&settings));
    let (mut trace, mut acks) = (Trace::default(), Vec::new());
    for now in (0..16).map(Time::seconds) {
        let mut sent = Vec::new();
        for ack in acks.drain(..).map(Some).chain([None]) {
            trace.fast_retransmits += u32::from(ack.is_some_and(|ack| sender.hear(now, &ack)));
            sent.extend(std::iter::from_fn(|| {
                sender.next_repeat(now).or_else(|| sender.has_room().then(|| sender.next_new(now, 1_000)))
            }));
        }
        if sender.timer.expiry <= now {
            sender.time_out(now);
            trace.timeouts += 1;
            sent.extend(sender.next_repeat(now));
        }
        let arrived = sent.iter().filter(|it| it.is_repeat || !lost.contains(&it.number));
        acks.extend(arrived.filter_map(|it| receiver.receive(now, it.number, now)));
        trace.rounds.push(sent.iter().map(|it| it.number).collect());
    }
    trace
}

#[test]
fn the_window_doubles_up_to_the_receivers_and_after_a_loss_grows_by_one_from_its_half() {
    for variant in [Variant::Reno, Variant::NewReno, Variant::Sack, Variant::Fack] {
        assert_eq!(trace(variant, &[]).sizes()[..7], [4, 8, 16, 32, 64, 64, 64]);
        // The first segment of the sixth round trip.
        let lossy = trace(variant, &[124]);
        assert_eq!((lossy.fast_retransmits, lossy.timeouts, lossy.repeats(&[124])), (1, 0, vec![6]));
        assert_eq!(lossy.sizes()[7..11], [32, 33, 34, 35], "{variant:?}");
    }
}

/// The expected numbers of round trips are those that Fall and Floyd found in 1996.
#[test]
fn several_losses_in_a_window_take_sack_one_round_trip_newreno_one_each_and_reno_a_timeout() {
    let lost = [124, 126, 128, 130];
    for variant in [Variant::Sack, Variant::Fack] {
        let trace = trace(variant, &lost);
        assert_eq!((trace.fast_retransmits, trace.timeouts, trace.repeats(&lost)), (1, 0, vec![6; 4]));
    }
    let newreno = trace(Variant::NewReno, &lost);
    assert_eq!(
        (newreno.fast_retransmits, newreno.timeouts, newreno.repeats(&lost)),
        (1, 0, vec![6, 7, 8, 9])
    );
    assert_eq!(trace(Variant::Reno, &lost).timeouts, 1);
}

/// Of the first four segments only the last arrives.
#[test]
fn fack_needs_one_acknowledgement_where_sack_needs_three() {
    let [sack, fack] = [Variant::Sack, Variant::Fack].map(|variant| trace(variant, &[0, 1, 2]).repeats(&[0]));
    assert_eq!((sack, fack), (vec![3], vec![1]));
}
