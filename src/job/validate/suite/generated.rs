//! Cases that are too large to write out, and seeded random ones. Baselines know a plan by its
//! content, so each must always come out the same.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::case;
use crate::input::Problem;
use crate::job::validate::Subject;
use crate::job::validate::subject::SubjectOrigin;

const MIXED_CASES: u64 = 24;

pub(super) struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64, number: u64, family: u64) -> Self {
        let mut key = [0; 32];
        key[..24].copy_from_slice([seed, number, family].map(u64::to_le_bytes).as_flattened());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// Draws a number without `random_range`, whose results may change with the crate's version.
    pub fn below(&mut self, limit: u64) -> u64 {
        self.0.next_u64() % limit
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len() as u64) as usize]
    }

    fn link(&mut self, nodes: u64) -> (u64, u64) {
        let from = self.below(nodes);
        (from + 1, (from + 1 + self.below(nodes - 1)) % nodes + 1)
    }
}

/// A minute of 3 to 7 nodes and 4 to 24 contacts. Every second plan has light times.
pub fn random_subject(seed: u64, number: u64) -> Result<Subject, Problem> {
    let mut dice = Dice::new(seed, number, 0);
    let nodes = 3 + dice.below(5);
    let contacts: Vec<_> = (0..4 + dice.below(3 * nodes))
        .map(|_| {
            let (from, to) = dice.link(nodes);
            let start = dice.below(60).saturating_sub(5);
            let end = (start + 1 + dice.below(25)).min(60);
            let owlt = if number.is_multiple_of(2) { dice.below(5) } else { 0 };
            format!("{from} {to} {start} {end} {owlt}")
        })
        .collect();
    let subject = case(&format!("random-{seed}-{number}"), &contacts.join(", "))?;
    Ok(Subject { origin: SubjectOrigin::Random, ..subject })
}

/// Two minutes of 4 to 6 nodes, with several contacts on each link in no order. Every second has
/// outages and full neighbours, and every fourth an upload too.
pub fn mixed(number: u64) -> (String, String) {
    let mut dice = Dice::new(0, number, 1);
    let nodes = 4 + dice.below(3);
    let mut links: Vec<_> = (0..3 * nodes).map(|_| dice.link(nodes)).collect();
    links.sort_unstable();
    links.dedup();
    let plan = |dice: &mut Dice, prefix: &str| {
        let mut contacts = Vec::new();
        for (from, to) in &links {
            let (mut start, owlt) = (dice.below(30).saturating_sub(8), dice.below(6).saturating_sub(1));
            while start < 120 {
                let (end, rate) = (start + 1 + dice.below(20), 1_000 * (1 + dice.below(999)));
                contacts.push((
                    dice.below(1 << 32),
                    format!("{prefix}{from} {to} {start} {end} {owlt} rate={rate}"),
                ));
                start = end + 1 + dice.below(40);
            }
        }
        contacts.sort();
        contacts.into_iter().map(|(_, contact)| contact).collect::<Vec<_>>()
    };
    let mut items = plan(&mut dice, "");
    if number.is_multiple_of(2) {
        items.push(format!("avoid {}", 1 + dice.below(15)));
        for _ in 0..4 {
            let [(from, to), (node, full)] = [(); 2].map(|()| links[dice.below(links.len() as u64) as usize]);
            let (start, length, time) = (dice.below(110), 1 + dice.below(30), dice.below(110));
            items.push(format!("out {from} {to} {start} {}, full {node} {full} {time}", start + length));
        }
    }
    if number.is_multiple_of(4) {
        let prefix = format!("at {} ", 20 + dice.below(60));
        items.extend(plan(&mut dice, &prefix));
    }
    (format!("mixed-{number}"), items.join(", "))
}

/// Node 1 must choose between two relays for each of 60 destinations, by timetables whose edges fall
/// on and around the moment at which a bundle reaches them. HDTN's CMR finds routes only to nodes
/// that send too, and only for the sender that is listed last, so its search is tested by little else.
fn relay_timetables(owlt: u64) -> String {
    let (mut dice, mut items) = (Dice::new(0, owlt, 2), Vec::new());
    for destination in 4..64 {
        for relay in [2, 3] {
            let (mut contacts, mut start) = (Vec::new(), 5 * dice.below(7));
            for _ in 0..=dice.below(6) {
                let end = start + 5 * (1 + dice.below(2));
                contacts.push(format!("{relay} {destination} {start} {end} {}", dice.below(3)));
                start = end + 5 * dice.below(3);
            }
            let turn = dice.below(2) * dice.below(contacts.len() as u64);
            contacts.rotate_left(turn as usize);
            items.extend(contacts);
        }
        items.push(format!("{destination} 2 0 1"));
    }
    let start = 25 - owlt;
    items.extend([2, 3].map(|relay| format!("1 {relay} {start} {} {owlt}", start + 1)));
    items.join(", ")
}

pub fn version_2() -> Vec<(String, String)> {
    let repeated =
        |count: u64, item: &dyn Fn(u64) -> String| (0..count).map(item).collect::<Vec<_>>().join(", ");
    let brief = |link: &str, step: u64| format!("{link} {} {}", 2 * step, 2 * step + 1);
    let large = [
        // What matters comes last.
        ("many-contacts", repeated(12_000, &|step| brief("8 9", step)) + ", 1 2 0 9, 2 3 0 9, 1 3 0 9 5"),
        ("busy-link", repeated(300, &|step| brief("1 2", step)) + ", 2 3 0 600"),
        ("long-route", repeated(40, &|hop| format!("{} {} 0 200 1", hop + 1, hop + 2)) + ", 1 41 0 200 50"),
        (
            "many-neighbours",
            repeated(40, &|it| format!("1 {} {it} {} rate={}", it + 2, it + 50, it + 1)) + ", out 1 41 45 48",
        ),
        ("relay-timetables", relay_timetables(0)),
        ("distant-relay-timetables", relay_timetables(25)),
        ("many-destinations", repeated(300, &|it| format!("2 {} 0 20", it + 3)) + ", 1 2 0 9"),
    ];
    let large = large.into_iter().map(|(name, text)| (name.to_owned(), format!("only 1, {text}")));
    large.chain((1..=MIXED_CASES).map(mixed)).collect()
}
