//! Each parser as a function of any bytes, for `cargo fuzz` and for seeded tests. None may panic.

use std::io::Write;

use crate::check::plan::check;
use crate::geometry::ground::gpx;
use crate::geometry::orbits::{ephemeris::Ephemeris, oem};
use crate::geometry::terrain::side_files;
use crate::input::Source;
use crate::input::dates::{parse_clock, parse_date};
use crate::plan::write::{TARGETS, mend, write};
use crate::plan::{ContactPlan, Format, ReadOptions};
use crate::report::{history_csv, history_file};
use crate::scenario::Recipe;
use crate::units::{Rate, Size, Time};

/// Reads a plan by detection and by every reader. What reads must also check, mend and convert.
pub fn plans(bytes: &[u8]) {
    let Ok(source) = Source::of_bytes("plan".as_ref(), bytes.to_vec(), 16) else { return };
    for format in Format::NAMED.map(|(_, format)| Some(format)).into_iter().chain([None]) {
        let local = matches!(format, Some(Format::Hardy | Format::Ud3tn)).then(|| "here".to_owned());
        let Ok(plan) =
            ContactPlan::parse(source.clone(), &ReadOptions { format, local, ..ReadOptions::default() })
        else {
            continue;
        };
        check(&plan).expect("a plan that reads can be checked");
        assert!(plan.end() <= Time::LIMIT);
        for (_, target) in TARGETS {
            write(&plan.contacts, &plan.network.names, target);
            write(&mend(&plan.contacts, target), &plan.network.names, target);
        }
    }
}

/// A table, after a line for `--columns` and one for `--dates`.
pub fn tables(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (mut lines, mut options) = (text.splitn(3, '\n'), ReadOptions::default());
    for name in ["columns", "dates"] {
        let _ = options.set(name, lines.next().unwrap_or_default());
    }
    if let Ok(plan) = ContactPlan::parse(Source::new("table", lines.collect()), &options) {
        assert!(plan.end() <= Time::LIMIT);
    }
}

/// The records of a history, which get their compression and their checksum here. What reads must print.
pub fn histories(bytes: &[u8]) {
    let records = zstd::encode_all(bytes, 1).expect("memory can be written");
    let mut file = [b"dtn-cosim history 2\n".to_vec(), records].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    let events = history_file::read(std::io::Cursor::new(file)).expect("its checksum is right");
    events.map_while(Result::ok).for_each(|event| drop(history_csv::row(&event)));
}

/// Times, dates, sizes and rates. What reads must read again as it is written.
pub fn units(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for time in
        [Time::parse(&text).ok(), parse_date(&text, None).ok(), parse_clock(&text)].into_iter().flatten()
    {
        assert_eq!(Time::parse(&time.to_string()), Ok(time));
    }
    if let Ok(size) = Size::parse(&text) {
        assert_eq!(Size::parse(&size.to_string()), Ok(size));
    }
    assert_ne!(Rate::parse(&text), Ok(Rate::Unlimited));
}

/// What HDTN's router sends.
pub fn messages(bytes: &[u8]) {
    use crate::hdtn::wire::{api_answer, link_event, route_update};
    let message = [bytes.to_vec()];
    assert!(route_update(&message).is_err() || link_event(&message).is_err());
    assert!(api_answer(&message).is_err() || bytes.contains(&b'{'));
}

/// Scenarios, orbits, tracks and what lies beside a raster. A scenario that reads must read again as it is saved.
pub fn documents(bytes: &[u8]) {
    let Some(source) = Source::decode("document".as_ref(), bytes.to_vec()) else { return };
    for elements in crate::geometry::orbits::elements::read(&source).into_iter().flatten() {
        let _ = elements.propagator();
    }
    for segments in Ephemeris::group(oem::read(&source).unwrap_or_default()) {
        let span = segments[0].usable.clone();
        let _ = Ephemeris::over(segments, &span, &mut Vec::new());
    }
    assert!(gpx::read(&source, &mut Vec::new()).unwrap_or_default().is_sorted_by(|a, b| a.unix_s < b.unix_s));
    let _ = side_files::parse(&source, &mut Vec::new());
    let read = |source| Recipe::parse(source)?.check_with(&|_, _| example_plan());
    if let Some(scenario) = read(source).ok().filter(|it| it.attachments.is_empty()) {
        read(Source::new("saved", scenario.to_toml("plan", "builtin"))).expect("a saved scenario reads");
    }
}

fn example_plan() -> Result<std::sync::Arc<ContactPlan>, crate::input::Problem> {
    ContactPlan::of_hdtn_text("plan", include_str!("../../contact-plans/figure-8.json").into())
        .map(Into::into)
}

/// A trace of traffic. What reads must create its bundles in order, between nodes of the plan.
pub fn traces(bytes: &[u8]) {
    let mut file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    file.write_all(bytes).expect("it has room");
    let toml =
        format!("plan = '.'\n[[traffic]]\ntrace = {}", toml::Value::from(&*file.path().to_string_lossy()));
    if let Ok(scenario) =
        Recipe::parse(Source::new("scenario.toml", toml)).and_then(|it| it.check_with(&|_, _| example_plan()))
    {
        assert_eq!(scenario.creations().count() as u64, scenario.expected_bundles);
        assert!(scenario.creations().is_sorted_by_key(|creation| creation.time));
        assert!(scenario.flows.iter().all(|flow| flow.from != flow.to));
    }
}

/// The files of a CCSDS reference scenario, with a form feed between each two.
pub fn folders(bytes: &[u8]) {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let names =
        ["nodes.json", "traffic.json", "policy.json"].into_iter().chain(crate::scenario::ccsds::PLANS);
    for (name, content) in names.zip(bytes.split(|&byte| byte == 0x0C)) {
        std::fs::write(folder.path().join(name), content).expect("it has room");
    }
    let _ = Recipe::load_any(folder.path(), &ReadOptions::default()).and_then(|recipe| recipe.check());
}

/// A deployment's script and two configs, with a form feed between each two.
pub fn deployments(bytes: &[u8]) {
    let (folder, plan) =
        (tempfile::tempdir().expect("there is a temporary folder"), example_plan().expect("it is sound"));
    for (name, content) in
        ["start.sh", "one.json", "other.json"].into_iter().zip(bytes.split(|&byte| byte == 0x0C))
    {
        std::fs::write(folder.path().join(name), content).expect("it has room");
    }
    if let Ok(gathered) = crate::deployment::gather::Gathered::read(&[folder.path().to_owned()], &plan) {
        assert!(gathered.defects(&plan, crate::hdtn::Dialect::V1_2).iter().all(|it| it.line > 0));
    }
}

/// An elevation model, in its own coordinates or in each that may be given. What reads must give a line of sight.
pub fn terrains(bytes: &[u8]) {
    use crate::geometry::body::{Body, LatLon};
    use crate::geometry::terrain::{KEYS, Surface, Terrain};
    use crate::input::document::Document;
    use crate::input::field::Field;
    for (keys, body) in [
        ("", Body::EARTH),
        ("", Body::MOON),
        ("coordinates = 'degrees'", Body::EARTH),
        ("coordinates = 'metres'", Body::MOON),
    ] {
        let source = Source::new("terrain", keys.to_owned());
        let document = Document::parse(&source).expect("this is TOML");
        let section = Field::root(&source, &document).section(KEYS).expect("its keys are known");
        // A tile has a fixed size, so an input that starts with its name is repeated to fill one.
        let (name, bytes) = match std::str::from_utf8(bytes.get(..11).unwrap_or_default()) {
            Ok(name) if name.ends_with(".hgt") && keys.is_empty() => {
                (name, bytes[11..].iter().copied().cycle().take(2 * 1_201 * 1_201).collect())
            }
            _ => ("grid", bytes.to_vec()),
        };
        let Ok(terrain) = Terrain::parse(&section, name.as_ref(), bytes, Default::default(), body) else {
            continue;
        };
        let antenna = |at: LatLon| body.position(at, (terrain.height_m(at).unwrap_or(0.0) + 2.0) / 1_000.0);
        let ends = [[0.0, 0.0], [40.0, 30.0]]
            .map(|point| antenna(terrain.location(point).unwrap_or(LatLon::under([1.0; 3]))));
        Surface { body, terrain: Some(terrain) }.sight(ends, 1.0, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use rand::RngExt;

    use crate::testing::seeded;

    const SPLINTERS: [&str; 14] = [
        "",
        "0",
        "-1",
        "99999999999999999999",
        "4999999999",
        "1e99",
        ".",
        ",",
        "\"",
        "\n",
        " ",
        "[",
        "é",
        "\u{0}",
    ];

    /// Splices each seed of `fuzz/seeds/NAME` with splinters and with pieces of itself.
    fn survives_mutations(name: &str, parse: fn(&[u8])) {
        for file in fs::read_dir(format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let original = fs::read(file.unwrap().path()).unwrap();
            for seed in 0..1_000 {
                let (mut random, mut bytes) = (seeded(seed), original.clone());
                for _ in 0..seed % 4 {
                    let [from, at] =
                        [original.len(), bytes.len()].map(|length| random.random_range(0..=length));
                    let own = &original[from..original.len().min(from + random.random_range(0..12))];
                    let piece =
                        SPLINTERS.get(random.random_range(0..20)).map_or(own, |splinter| splinter.as_bytes());
                    bytes.splice(at..bytes.len().min(at + random.random_range(0..4)), piece.iter().copied());
                }
                let outcome = std::panic::catch_unwind(|| parse(&bytes));
                assert!(outcome.is_ok(), "{name}: {:?}", String::from_utf8_lossy(&bytes));
            }
        }
    }

    #[test]
    fn no_parser_panics() {
        survives_mutations("plans", super::plans);
        survives_mutations("tables", super::tables);
        survives_mutations("histories", super::histories);
        survives_mutations("units", super::units);
        survives_mutations("messages", super::messages);
        survives_mutations("documents", super::documents);
        survives_mutations("traces", super::traces);
        survives_mutations("folders", super::folders);
        survives_mutations("deployments", super::deployments);
        survives_mutations("terrains", super::terrains);
    }
}
