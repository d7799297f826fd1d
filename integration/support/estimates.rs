//! Runs `estimate`, and makes random plans and scenarios for it.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Case, Contact};

pub const NODES: u64 = 5;
pub const END: u64 = 40;

pub fn estimate(case: &Case, flags: &[&str]) -> Value {
    let mut command = case.command(&["estimate", "scenario.toml", "--json"]);
    serde_json::from_str(&case.finish(command.args(flags)).exits(0).stdout).unwrap()
}

pub fn two_nodes(random: &mut ChaCha8Rng) -> (u64, u64) {
    let from = random.random_range(1..=NODES);
    (from, (from + random.random_range(0..NODES - 1)) % NODES + 1)
}

/// Every pair has a contact each way. Unless it `is_wild`, each link has one light time and a limited rate.
pub fn random_plan(random: &mut ChaCha8Rng, is_wild: bool) -> Vec<Contact> {
    let longest_owlt = random.random_range(0..4);
    let all =
        (1..=NODES).flat_map(|from| (1..=NODES).map(move |to| (from, to))).filter(|(from, to)| from != to);
    let pairs: Vec<_> = all.chain((0..12).map(|_| two_nodes(random))).collect();
    let contact = |(from, to): (u64, u64)| {
        let (start, shift) =
            (random.random_range(0..END), if is_wild { random.random_range(0..2) } else { 0 });
        let bps = 800 * random.random_range(u64::from(!is_wild)..12);
        (
            from,
            to,
            start,
            start + random.random_range(1..12),
            bps,
            (from * 3 + to + shift) % (longest_owlt + 1),
        )
    };
    pairs.into_iter().map(contact).collect()
}

pub fn random_scenario(random: &mut ChaCha8Rng) -> String {
    let ends: Vec<_> = (0..random.random_range(1..4)).map(|_| two_nodes(random)).collect();
    let mut pick = |choices: &[&str]| format!("{}\n", choices.choose(random).unwrap());
    let mut scenario = pick(&["", "duration = 30"]);
    for (from, to) in ends {
        scenario += &format!("[[traffic]]\nfrom = {from}\nto = {to}\n");
        scenario += &pick(&["count = 60", "rate = 2", "rate = 3\narrivals = 'poisson'"]);
        scenario +=
            &pick(&["size = 100", "size = 900", "size = { distribution = 'exponential', mean = 400 }"]);
        scenario += &pick(&["", "", "lifetime = 15", "fragment = 50", "custody = true", "priority = 3"]);
    }
    let limited = "[[node]]\nid = 'all'\nstorage = 2000";
    scenario += &pick(&["", limited, &format!("{limited}\ndrop = 'oldest'")]);
    scenario += &pick(&["", "[[contact]]\nfrom = 1\nto = 4\nstart = 5\nend = 25\nrate = 4000"]);
    let models = [
        "loss = 0.1",
        "arq = { frame = 200 }",
        "fec = { data = 90, block = 100, corrects = 2 }",
        "mttf = 9\nmttr = 2",
    ];
    let links = models.map(|model| format!("[[link]]\nfrom = 'all'\nto = 'all'\n{model}"));
    let radio = "[hf]\nhandshake = 0.1\nframe = 0.7\nrates = [4800, 9600]";
    scenario + &pick(&[&["", "", "", radio][..], &links.each_ref().map(String::as_str)].concat())
}
