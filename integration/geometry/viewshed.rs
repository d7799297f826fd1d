//! What a mast sees of rough terrain, against GDAL's viewshed and against brute force.

use std::f64::consts::TAU;

use super::{EQUATOR_M, ascii_grid, contacts, gdal};
use crate::support::{Case, program};

const CELLS: usize = 161;
const CELL_M: f64 = 30.0;
const CORNER: [f64; 2] = [500_000.0, 5_000_000.0];
const MIDDLE: usize = CELLS / 2;
const TARGET_M: f64 = 2.0;

/// Each terrain's seed, and the height of the mast in its middle.
const TERRAINS: [(u64, f64); 6] = [(1, 10.0), (2, 30.0), (3, 100.0), (4, 10.0), (5, 30.0), (6, 100.0)];

/// Whether each cell is seen, by row from the south and then by column.
type Viewshed = Vec<bool>;

/// Fractal: twelve waves an octave from 4 km down, each octave with 0.57 of the height of the last.
fn rough(seed: u64, octaves: f64) -> impl Fn(f64, f64) -> f64 {
    let mut state = seed;
    let mut angle = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        TAU * (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let waves = (0..(12.0 * octaves) as u32).map(|it| (0.5f64.powf(f64::from(it) / 12.0), angle(), angle()));
    let waves = Vec::from_iter(waves);
    move |x, y| {
        let wave = |&(scale, bearing, phase): &(f64, f64, f64)| {
            25.0 * scale.powf(0.8)
                * (TAU * (x * bearing.cos() + y * bearing.sin()) / (4_000.0 * scale) + phase).sin()
        };
        500.0 + waves.iter().map(wave).sum::<f64>()
    }
}

fn point(cell: usize) -> [f64; 2] {
    [CORNER[0] + CELL_M * (cell % CELLS) as f64, CORNER[1] + CELL_M * (cell / CELLS) as f64]
}

/// A vehicle goes to and fro, and is at the centre of the next cell each second.
fn ours(case: &Case, mast_m: f64) -> Viewshed {
    let mirrored =
        |cell: usize| if cell / CELLS % 2 == 1 { cell + CELLS - 1 - 2 * (cell % CELLS) } else { cell };
    let stop = |time| {
        format!("{{ time = {time}, x = {}, y = {} }}", point(mirrored(time))[0], point(mirrored(time))[1])
    };
    let (stops, [x, y]) =
        (Vec::from_iter((0..CELLS * CELLS).map(stop)).join(",\n"), point(MIDDLE * CELLS + MIDDLE));
    let text = format!(
        "duration = 30000\nresolution_m = 99\nground_links = {{}}\n\
         terrain = {{ file = 'rough.asc', coordinates = 'EPSG:32632' }}\n\
         station = {{ name = 'a', x = {x}, y = {y}, antenna_m = {mast_m} }}\n\
         [[vehicle]]\nname = 'b'\nantenna_m = {TARGET_M}\nwaypoints = [{stops}]"
    );
    let found = contacts(case, &text);
    let is_seen =
        |time: f64| found.get(found.partition_point(|it| it[1] < time)).is_some_and(|it| it[0] <= time);
    (0..CELLS * CELLS).map(|cell| is_seen(mirrored(cell) as f64)).collect()
}

fn gdals(case: &Case, mast_m: f64) -> Viewshed {
    let [x, y] = point(MIDDLE * CELLS + MIDDLE);
    gdal(case, &["gdal_translate", "-a_srs", "EPSG:32632", "rough.asc", "rough.tif"]);
    let command =
        format!("gdal_viewshed -ox {x} -oy {y} -oz {mast_m} -tz {TARGET_M} -cc 1 -vv 1 rough.tif seen.tif");
    gdal(case, &Vec::from_iter(command.split(' ')));
    let text = gdal(case, &["gdal_translate", "-q", "-of", "XYZ", "seen.tif", "/vsistdout/"]);
    Vec::from_iter(text.lines().map(|line| line.ends_with(" 1")))
        .chunks(CELLS)
        .rev()
        .flatten()
        .copied()
        .collect()
}

/// The viewshed from 1,000 points of each line, on a flat map from which the ground drops by the Earth's curvature.
fn by_brute_force(height: impl Fn(f64, f64) -> f64, mast_m: f64) -> Viewshed {
    let offsets = |cell: usize| [cell % CELLS, cell / CELLS].map(|index| index as f64 - MIDDLE as f64);
    let lowered = |cell| {
        let [east, north] = offsets(cell).map(|it| it * CELL_M);
        height(point(cell)[0] - CORNER[0], point(cell)[1] - CORNER[1])
            - (east * east + north * north) / (2.0 * EQUATOR_M)
    };
    let ground = Vec::from_iter((0..CELLS * CELLS).map(lowered));
    let eye = ground[MIDDLE * CELLS + MIDDLE] + mast_m;
    let is_above = |cell: usize, share: f64| {
        let [x, y] = offsets(cell).map(|offset| MIDDLE as f64 + share * offset);
        let along = |first: usize| ground[first] + x.fract() * (ground[first + 1] - ground[first]);
        let [south, north] = [0, 1].map(|row| along((y as usize + row) * CELLS + x as usize));
        eye + share * (ground[cell] + TARGET_M - eye) >= south + y.fract() * (north - south)
    };
    (0..CELLS * CELLS)
        .map(|cell| (0..1_000).rev().all(|step| is_above(cell, f64::from(step) / 1e3)))
        .collect()
}

fn agreement(one: &Viewshed, other: &Viewshed) -> f64 {
    assert!(one.len() == other.len() && one.iter().filter(|&&is_seen| is_seen).count() > 500);
    one.iter().zip(other).filter(|(one, other)| one == other).count() as f64 / one.len() as f64
}

/// GDAL interpolates each cell's horizon from those of two cells nearer the mast. Where the shortest waves are
/// three cells long, that puts it up to 2% from the exact answer, and ours must be as far from it.
#[test]
fn a_viewshed_is_exact_and_as_near_to_gdals_as_that_is_to_exact() {
    let (case, has_gdal) = (Case::empty(), program(&["gdal_viewshed"]).is_some());
    for (octaves, (seed, mast_m)) in
        [4.0, 5.5].into_iter().flat_map(|octaves| TERRAINS.map(|it| (octaves, it)))
    {
        case.write("rough.asc", ascii_grid(CELLS, CELL_M, CORNER, rough(seed, octaves)));
        let (ours, exact) = (ours(&case, mast_m), by_brute_force(rough(seed, octaves), mast_m));
        println!("{octaves} octaves, terrain {seed}: {:.4} as by brute force", agreement(&ours, &exact));
        assert!(agreement(&ours, &exact) >= 0.999);
        if let Some(theirs) = has_gdal.then(|| gdals(&case, mast_m)) {
            let least = if octaves == 4.0 { 0.99 } else { agreement(&exact, &theirs) - 0.001 };
            println!(
                "  {:.4} as by GDAL, which has {:.4} as by brute force",
                agreement(&ours, &theirs),
                agreement(&exact, &theirs)
            );
            assert!(agreement(&ours, &theirs) >= least);
        }
    }
}
