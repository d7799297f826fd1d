//! Whether the straight line between two antennas stays above the ground.

use super::Terrain;
use super::grid::GridPoint;
use crate::geometry::body::Body;
use crate::geometry::vector::{Vector, between, distance, dot};

/// How far a line may dip under the ground, so that an antenna that is on the ground is not under it.
const TOLERANCE_M: f64 = 1e-5;
/// A stretch of the line is taken for straight on the map if it is this short, and strays by so little of a cell.
const LONGEST_STRETCH_KM: f64 = 5.0;
const MOST_STRAYING: f64 = 0.002;
/// The length at which halving stops. At the seam of a map, or at a pole, no stretch is straight.
const SHORTEST_STRETCH_KM: f64 = 0.001;

/// Whether a line of sight is free. The worse of two is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    Blocked,
    /// Nothing known blocks the line, but it passes low over ground that the terrain does not have.
    Unsurveyed,
    Clear,
}

pub struct Surface {
    pub body: Body,
    pub terrain: Option<Terrain>,
}

struct SightLine<'a> {
    body: Body,
    ends: [Vector; 2],
    length_km: f64,
    /// Refraction raises the line by this times `t (1 - t)` at the share `t` of its length.
    lift_km: f64,
    terrain: Option<&'a Terrain>,
}

#[derive(Clone, Copy)]
struct SightPoint {
    share: f64,
    height_m: f64,
    cell: Option<GridPoint>,
}

impl Surface {
    /// The sight between two antennas. `refraction` is the factor by which the air seems to enlarge the body.
    /// Without terrain the body is smooth, and no higher than sea level, `floor_m` or any of the terrain.
    pub fn sight(&self, ends: [Vector; 2], refraction: f64, floor_m: f64) -> Sight {
        let (body, terrain, length_km) = (self.body, self.terrain.as_ref(), distance(ends[0], ends[1]));
        let lift_km = (1.0 - 1.0 / refraction) * length_km * length_km / (2.0 * body.radius_km);
        let line = SightLine { body, ends, length_km, lift_km, terrain };
        let floor_m = terrain.map_or(0.0, |terrain| terrain.lowest_m).min(floor_m).min(0.0);
        if line.lowest_share().is_some_and(|share| line.point(share).height_m < floor_m - TOLERANCE_M) {
            return Sight::Blocked;
        }
        terrain.map_or(Sight::Clear, |terrain| line.over(terrain, line.point(0.0), line.point(1.0)))
    }
}

impl SightLine<'_> {
    fn point(&self, share: f64) -> SightPoint {
        let [from, to] = self.ends;
        let (location, height_km) =
            self.body.locate([0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis])));
        let height_m = 1_000.0 * (height_km + self.lift_km * share * (1.0 - share));
        SightPoint { share, height_m, cell: self.terrain.and_then(|terrain| terrain.cell(location)) }
    }

    /// Where the line is lowest, unless that is an end. Over a sphere, the tangent of its slope grows evenly.
    fn lowest_share(&self) -> Option<f64> {
        let slope = |end: Vector| {
            let sine =
                dot(between(self.ends[0], self.ends[1]), self.body.locate(end).0.up()) / self.length_km;
            sine / (1.0 - sine * sine).max(f64::EPSILON).sqrt()
        };
        let bend = self.lift_km / self.length_km;
        let (first, last) = (slope(self.ends[0]) + bend, slope(self.ends[1]) - bend);
        (first < 0.0 && last > 0.0).then(|| first / (first - last))
    }

    /// The sight along a stretch, which is halved until it is above all the terrain, or straight on the map.
    fn over(&self, terrain: &Terrain, from: SightPoint, to: SightPoint) -> Sight {
        let length_km = self.length_km * (to.share - from.share);
        // Somewhat more than the sag of a chord.
        let sag_m = 1_000.0 * length_km * length_km / (7.0 * self.body.radius_km);
        if from.height_m.min(to.height_m) - sag_m > terrain.highest_m {
            return Sight::Clear;
        }
        let middle = self.point(from.share.midpoint(to.share));
        match [from, middle, to].map(|point| point.cell) {
            _ if length_km > LONGEST_STRETCH_KM => {}
            [Some(a), Some(b), Some(c)]
                if (0..2).all(|it| (a[it].midpoint(c[it]) - b[it]).abs() < MOST_STRAYING) =>
            {
                return cross(terrain, [a, c], [from, middle, to].map(|point| point.height_m));
            }
            [None, None, None] => return Sight::Unsurveyed,
            _ if length_km < SHORTEST_STRETCH_KM => return at(terrain, from).min(at(terrain, middle)),
            _ => {}
        }
        match self.over(terrain, from, middle) {
            Sight::Blocked => Sight::Blocked,
            first => first.min(self.over(terrain, middle, to)),
        }
    }
}

fn at(terrain: &Terrain, point: SightPoint) -> Sight {
    match point.cell.and_then(|cell| Some(terrain.grid.patch(cell)?.height(cell))) {
        Some(ground_m) if point.height_m < ground_m - TOLERANCE_M => Sight::Blocked,
        Some(_) => Sight::Clear,
        None => Sight::Unsurveyed,
    }
}

/// The value at `at` of the parabola that has these values at 0, 1/2 and 1.
fn parabola([first, middle, last]: [f64; 3], at: f64) -> f64 {
    first + (last - first) * at + 4.0 * (middle - first.midpoint(last)) * at * (1.0 - at)
}

/// The least value from 0 to 1 of the [`parabola`] through `values`.
fn least(values @ [first, middle, last]: [f64; 3]) -> f64 {
    let sag = first.midpoint(last) - middle;
    if sag <= 0.0 {
        first.min(last)
    } else {
        parabola(values, (0.5 - (last - first) / (8.0 * sag)).clamp(0.0, 1.0))
    }
}

/// The sight along a stretch that is straight on the map, patch by patch. Over each, both the ground and the
/// line are parabolas, so no bump is missed.
fn cross(terrain: &Terrain, [from, to]: [GridPoint; 2], heights_m: [f64; 3]) -> Sight {
    let (grid, way) = (&terrain.grid, [to[0] - from[0], to[1] - from[1]]);
    let cell = |share: f64| [0, 1].map(|axis| from[axis] + share * way[axis]);
    let share_at = |axis: usize, coordinate: f64| (coordinate - from[axis]) / way[axis];
    let (mut start, mut end) = (0.0f64, 1.0f64);
    for axis in (0..2).filter(|&axis| way[axis] != 0.0) {
        let [one, other] = grid.bounds(axis).map(|bound| share_at(axis, bound));
        (start, end) = (start.max(one.min(other)), end.min(one.max(other)));
    }
    let mut sight = if (start, end) == (0.0, 1.0) { Sight::Clear } else { Sight::Unsurveyed };
    // The next column and the next row of centres that it reaches.
    let mut lines =
        [0, 1].map(|axis| if way[axis] > 0.0 { cell(start)[axis].ceil() } else { cell(start)[axis].floor() });
    while start < end {
        let shares =
            [0, 1].map(|axis| if way[axis] == 0.0 { f64::INFINITY } else { share_at(axis, lines[axis]) });
        let axis = usize::from(shares[1] < shares[0]);
        let next = shares[axis].clamp(start, end);
        let stops = [start, start.midpoint(next), next];
        match grid.patch(cell(stops[1])) {
            Some(patch)
                if least(stops.map(|it| parabola(heights_m, it) - patch.height(cell(it)))) < -TOLERANCE_M =>
            {
                return Sight::Blocked;
            }
            Some(_) => {}
            None => sight = Sight::Unsurveyed,
        }
        (start, lines[axis]) = (next, lines[axis] + way[axis].signum());
    }
    sight
}
