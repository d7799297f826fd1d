//! Networks that a seed draws, each with its own mix of settings and faults.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::draft::{Draft, FAST, LAYERS, STORAGES};
use crate::hdtn::config::ConvergenceLayer;
use crate::scenario::models::Random;

const DURATION: u64 = 44;

pub fn name(seed: u64, number: u64) -> String {
    format!("drawn-{seed}-{number}")
}

pub fn named(name: &str) -> Option<Draft> {
    let (seed, number) = name.strip_prefix("drawn-")?.split_once('-')?;
    let (mut random, number) = (Random::seed_from_u64(seed.parse().ok()?), number.parse().ok()?);
    random.set_stream(number);
    Some(draw(LAYERS[number as usize % 4], &mut random))
}

fn pick<T: Copy + Default>(random: &mut Random, choices: &[T]) -> T {
    choices.choose(random).copied().unwrap_or_default()
}

fn draw(layer: ConvergenceLayer, random: &mut Random) -> Draft {
    let version = pick(random, &[6, 6, 7]);
    let (has_custody, pipeline) = (version == 6 && random.random_bool(0.3), pick(random, &[4, 10, 50]));
    let mut draft = Draft::new(layer, DURATION).version(version).storage(pick(random, &STORAGES).1);
    draft = draft
        .key(&format!("hdtn_node.pipeline = {pipeline}"))
        .key(&format!("seed = {}", random.random_range(2..1_000)));
    for ends in [[1, 2], [2, 3]] {
        let (start, owlt) = (random.random_range(0..4), pick(random, &[0, 0, 1]));
        let end = start + random.random_range(2..8);
        draft = draft.up(ends, start..end, pick(random, &[400, 4_000, FAST]), owlt);
        draft = draft.up(ends, end + random.random_range(2..8).., pick(random, &[4_000, FAST]), owlt);
    }
    for flow in 0..random.random_range(1..=3) {
        let (size, count, lifetime) = (
            pick(random, &[200, 1_000, 5_000, 20_000]),
            pick(random, &[5, 20, 50]),
            pick(random, &[8, 600, 900]),
        );
        let (start, interval) = (random.random_range(100..8_000), pick(random, &[3, 40, 170]));
        let (priority, custody) =
            (if version == 6 { random.random_range(0..=2) } else { 0 }, has_custody && flow == 0);
        draft = draft.send(&format!(
            "size = {size}, count = {count}, start = '{start}ms', interval = '{interval}ms', lifetime = {lifetime}, priority = {priority}, custody = {custody}"
        ));
    }
    let settings = [
        "storageConfig.storageDeletionPolicy = 'on_expiration'",
        "enforceBundlePriority = true",
        "bufferRxToStorageOnLinkUpSaturation = true",
        "fragmentBundlesLargerThanBytes = 3000",
        "isAcsAware = false",
    ];
    draft = settings.into_iter().filter(|_| random.random_bool(0.25)).fold(draft, Draft::config);
    add_faults(if has_custody { draft.with_ways_back() } else { draft }, layer, random)
}

fn add_faults(mut draft: Draft, layer: ConvergenceLayer, random: &mut Random) -> Draft {
    let [start, length, killed] =
        [1_000..12_000, 500..6_000, 2_000..14_000].map(|range| random.random_range(range));
    let (from, signal, limit) = (
        pick(random, &[1, 2]),
        pick(random, &["kill", "interrupt"]),
        pick(random, &["storage", "storage", "disk"]),
    );
    let chances =
        ["loss", "repeat", "reorder"].map(|key| format!("{key} = {}", pick(random, &[0.0, 0.05, 0.15])));
    let faults = [
        (
            0.35,
            "outage",
            format!("from = {from}, to = {}, start = '{start}ms', end = '{}ms'", from + 1, start + length),
        ),
        (
            0.35,
            "kill",
            format!(
                "node = {}, time = '{killed}ms', restart = {}, signal = '{signal}'",
                pick(random, &[1, 2, 2, 3]),
                killed / 1_000 + 10
            ),
        ),
        (0.25, "node", format!("id = 2, {limit} = {}", 4_096 * random.random_range(20..80))),
        (
            if layer.is_over_tcp() { 0.0 } else { 0.7 },
            "link",
            format!("from = 'all', to = 'all', {}", chances.join(", ")),
        ),
    ];
    for (chance, table, keys) in faults {
        if random.random_bool(chance) {
            draft = draft.table(table, &keys);
        }
    }
    draft
}
