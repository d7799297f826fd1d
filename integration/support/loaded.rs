//! Small random networks with more traffic than their links and their storage can take.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::{Case, Contact};

pub const LAYERS: [&str; 4] = ["udp", "stcp", "tcpcl", "ltp"];
const SECONDS: u64 = 36;

pub struct Loaded {
    /// The network's files, among them `hdtn.json` for `--hdtn-config`.
    pub case: Case,
    pub layer: &'static str,
    pub version: u64,
}

/// Any eight seeds in a row have each convergence layer with each bundle version.
pub fn network(seed: u64) -> Loaded {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let (layer, version) = (LAYERS[seed as usize % 4], 6 + seed / 4 % 2);
    let (nodes, has_custody) = (random.random_range(3..=5), version == 6 && random.random_bool(0.25));
    let contacts = contacts(nodes, has_custody, random);
    let pipeline = *[10, 50, 50].choose(random).unwrap();
    let mut toml = format!(
        "duration = {SECONDS}\nnode_model = 'hdtn'\n\
         hdtn_node = {{ convergence_layer = '{layer}', bundle_version = {version}, pipeline = {pipeline} }}\n"
    );
    for flow in 0..random.random_range(2..=3) {
        let from = if flow == 0 { 1 } else { random.random_range(1..nodes) };
        let to = if flow == 0 { nodes } else { random.random_range(from + 1..=nodes) };
        let [size, count] =
            [[400, 1_000, 2_500, 6_000], [40, 60, 90, 120]].map(|it| *it.choose(random).unwrap());
        let (start, interval) = (random.random_range(100..9_000), [11, 53, 170].choose(random).unwrap());
        toml += &format!(
            "[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ncount = {count}\nstart = '{start}ms'\n\
             interval = '{interval}ms'\nlifetime = {}\npriority = {}\ncustody = {}\n",
            [6, 15, 600, 900].choose(random).unwrap(),
            if version == 6 { random.random_range(0..=2) } else { 0 },
            has_custody && flow == 0
        );
    }
    if random.random_bool(0.4) {
        toml += &format!(
            "[[node]]\nid = {}\nstorage = {}\n",
            random.random_range(1..nodes),
            4_096 * random.random_range(20..80)
        );
    }
    if random.random_bool(0.3) {
        let &(from, to, start, ..) = contacts.choose(random).unwrap();
        let (start, length) =
            (start * 1_000 + random.random_range(300..3_000), random.random_range(1_000..7_000));
        toml += &format!(
            "[[outage]]\nfrom = {from}\nto = {to}\nstart = '{start}ms'\nend = '{}ms'\n",
            start + length
        );
    }
    let case = Case::new(&contacts, &toml);
    let policy = if random.random_bool(0.25) { "on_expiration" } else { "never" };
    let config = json!({"enforceBundlePriority": random.random_bool(0.25), "storageConfig": {"storageDeletionPolicy": policy}});
    case.write("hdtn.json", config.to_string());
    Loaded { case, layer, version }
}

/// A chain, with some short cuts. Custody signals get a way back.
fn contacts(nodes: u64, has_custody: bool, random: &mut ChaCha8Rng) -> Vec<Contact> {
    let mut contacts = Vec::new();
    for (from, to) in (1..nodes).flat_map(|from| (from + 1..=nodes).map(move |to| (from, to))) {
        if to > from + 1 && random.random_bool(0.65) {
            continue;
        }
        let (mut start, owlt) = (random.random_range(0..4 + 2 * from), *[0, 0, 1].choose(random).unwrap());
        while start < SECONDS - 6 {
            let end = (start + random.random_range(3..12)).min(SECONDS - 2);
            contacts.push((
                from,
                to,
                start,
                end,
                *[80_000, 160_000, 400_000, 1_000_000].choose(random).unwrap(),
                owlt,
            ));
            start = end + random.random_range(2..10);
        }
        contacts.extend(has_custody.then_some((to, from, 0, SECONDS, 1_000_000, owlt)));
    }
    contacts
}
