//! Positions in kilometres, in the frame that turns with the Earth or the Moon.

pub type Vector = [f64; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn between(from: Vector, to: Vector) -> Vector {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

pub fn squared_distance(a: Vector, b: Vector) -> f64 {
    let line = between(a, b);
    dot(line, line)
}

pub fn distance(a: Vector, b: Vector) -> f64 {
    squared_distance(a, b).sqrt()
}

/// The least distance between two that each go straight and steadily from their first position to their second.
pub fn closest_approach([a, next_a]: [Vector; 2], [b, next_b]: [Vector; 2]) -> f64 {
    nearest_to_origin(between(a, b), between(next_a, next_b))
}

/// The least distance from the origin to the line from `a` to `b`.
pub fn nearest_to_origin(a: Vector, b: Vector) -> f64 {
    let line = between(a, b);
    let share = (-dot(a, line) / dot(line, line).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    distance([0.0; 3], [0, 1, 2].map(|axis| a[axis] + share * line[axis]))
}
