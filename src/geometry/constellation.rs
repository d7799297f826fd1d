//! The constellation file: satellites, the ground segment, and the limits of their links.

use std::collections::HashSet;
use std::path::Path;

use super::ground::{Ground, Setting};
use super::orbits::ephemeris::Ephemeris;
use super::orbits::{Crosslinks, Pattern, Satellite, distinct_satellites, elements, oem, walker};
use super::windows::STEP_S;
use crate::input::document::Document;
use crate::input::field::Field;
use crate::input::keys::table_of;
use crate::input::{Problem, Source, excerpt};
use crate::units::Time;

const KEYS: &[&str] = &[
    "format_version",
    "start",
    "duration",
    "ut1_minus_utc",
    "walker",
    "orbits",
    "station",
    "crosslinks",
    "body",
    "terrain",
    "vehicle",
    "ground_links",
    "resolution_m",
];
const FILE_LIMIT_MIB: u64 = 64;
const MOST_SAMPLES: f64 = 100_000_000.0;
const STALE_AFTER_S: f64 = 30.0 * 86_400.0;
/// The start of a constellation with no date of its own: 2030-01-01.
const USUAL_START_UNIX_S: f64 = 1_893_456_000.0;

pub struct Constellation {
    /// Time 0 as a Unix time in UT1, the time scale of the Earth's rotation.
    pub start_ut1_s: f64,
    pub duration: Time,
    pub satellites: Vec<Satellite>,
    /// The positions of each two satellites that are neighbours in the grid of a Walker shell, in order.
    pub neighbours: Vec<[usize; 2]>,
    pub ground: Ground,
    pub crosslinks: Option<Crosslinks>,
    pub warnings: Vec<Problem>,
}

impl Constellation {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let source = Source::read(path, FILE_LIMIT_MIB)?;
        let document = Document::parse(&source)?;
        let root = Field::root(&source, &document);
        root.check_version(1)?;
        let top = root.section(KEYS)?;

        let (folder, mut orbits) = (path.parent().unwrap_or(Path::new("")), Vec::new());
        let mut segments = Vec::new();
        for section in top.sections("orbits", &["file"])? {
            let file = section.require("file", "name a file of TLEs, OMMs or an OEM")?.expanded_text()?;
            match Source::read(&folder.join(file), FILE_LIMIT_MIB)? {
                source if oem::recognises(&source.text) => segments.extend(oem::read(&source)?),
                source => orbits.extend(elements::read(&source)?),
            }
        }
        let tabulated = Ephemeris::group(segments);
        let all_tabulated_from = tabulated.iter().map(|segments| segments[0].usable.start).reduce(f64::max);
        let latest_epoch = all_tabulated_from
            .or(orbits.iter().map(|elements| elements.epoch_unix_s.floor()).reduce(f64::max));
        let start = top.read("start", Field::date)?.map(Time::as_secs_f64);
        let start_unix_s = start.or(latest_epoch).unwrap_or(USUAL_START_UNIX_S);
        let mut warnings = Vec::new();
        let orbits = distinct_satellites(orbits, start_unix_s, &mut warnings);
        let stale =
            orbits.iter().find(|elements| (elements.epoch_unix_s - start_unix_s).abs() > STALE_AFTER_S);
        let cause = "these elements are over 30 days from the start, so passes will be far off";
        warnings.extend(stale.map(|elements| Problem::new(&elements.place, cause, "use newer ones")));
        let duration = top.read("duration", Field::time)?.unwrap_or(Time::seconds(86_400));
        let span = start_unix_s..start_unix_s + duration.as_secs_f64();
        let mut satellites =
            Vec::from_iter(orbits.into_iter().map(|elements| Satellite::new(elements, start_unix_s)));
        for segments in tabulated {
            satellites.push(Satellite::tabulated(Ephemeris::over(segments, &span, &mut warnings)?));
        }
        let crosslinks: Option<Crosslinks> = top.read("crosslinks", |field| table_of().read(field))?;
        let is_grid = crosslinks.as_ref().is_some_and(|limits| limits.pattern == Pattern::Grid);
        let cause = r#"pattern = "grid" in [crosslinks] does not combine with [[orbits]], whose satellites are in no grid"#;
        top.refuse_if(
            is_grid && !satellites.is_empty(),
            cause,
            r#"keep to [[walker]], or set pattern = "all""#,
        )?;
        let mut neighbours = Vec::new();
        for section in top.sections("walker", walker::KEYS)? {
            let shell = walker::read(&section, start_unix_s)?;
            neighbours.extend(shell.neighbours.iter().map(|pair| pair.map(|it| satellites.len() + it)));
            satellites
                .extend(shell.satellites.into_iter().map(|elements| Satellite::new(elements, start_unix_s)));
        }

        let is_empty = satellites.is_empty() && top.get("ground_links").is_none();
        top.refuse_if(
            is_empty,
            "there is no satellite",
            "add [[walker]] or [[orbits]], or else [ground_links]",
        )?;
        let (samples, limit) =
            (satellites.len() as f64 * duration.as_secs_f64() / STEP_S, MOST_SAMPLES * STEP_S);
        let cause = format!("the satellites times the `duration` are above the limit of {limit} s");
        top.refuse_if(samples > MOST_SAMPLES, cause, "shorten the duration")?;
        top.only_if(!satellites.is_empty(), &["crosslinks"], "satellites")?;
        let setting =
            Setting { folder, start_unix_s, end: duration.as_secs_f64(), satellites: satellites.len() };
        let ground = Ground::read(&top, &setting, &mut warnings)?;
        let on_ground = ground.stations.iter().map(|station| (&station.name, &station.place));
        let (mut nodes, mut seen) =
            (on_ground.chain(satellites.iter().map(|it| (&it.name, &it.place))), HashSet::new());
        if let Some((name, place)) =
            nodes.find(|&(it, _)| it.is_empty() || !seen.insert(it.parse::<u64>().map_err(|_| it)))
        {
            let cause = format!("the name `{}` is empty or taken", excerpt(name));
            return Err(Problem::new(place, cause, "give each node a name of its own"));
        }
        let ut1_minus_utc = top.read("ut1_minus_utc", |field| field.float(-1.0..=1.0))?.unwrap_or(0.0);
        Ok(Self {
            start_ut1_s: start_unix_s + ut1_minus_utc,
            duration,
            satellites,
            neighbours,
            ground,
            crosslinks,
            warnings,
        })
    }
}
