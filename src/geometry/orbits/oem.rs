//! CCSDS Orbit Ephemeris Messages, in KVN or XML, brought to the frame and the time scale of SGP4.

use ccsds_ndm::MessageType;
use ccsds_ndm::messages::oem::OemSegment;
use ccsds_ndm::types::Epoch;
use ccsds_ndm::validation::{ValidationMode, take_warnings};
use chrono::{DateTime, Datelike};
use sofars::{erst, pnp, ts};

use super::ephemeris::Segment;
use crate::geometry::vector::{Vector, dot};
use crate::input::dates::parse_date;
use crate::input::{Problem, Source, excerpt, one_line};

const JULIAN_DATE_OF_1970: f64 = 2_440_587.5;
const FRAMES: &str = "give it in EME2000, GCRF, ICRF, MOD, TOD, TEME or an ITRF";

type Matrix = [Vector; 3];

/// The frames that do not turn with the Earth. GCRF and ICRF are within a metre of J2000 in low orbits.
#[derive(Clone, Copy)]
enum Frame {
    J2000,
    MeanOfDate,
    TrueOfDate,
    Teme,
}

impl Frame {
    /// The rotation from J2000 to this frame as it is at a Unix time, by the theory that TEME rests on.
    fn rotation(self, unix_s: f64) -> Matrix {
        let days = unix_s / 86_400.0;
        match self {
            Self::J2000 => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            Self::MeanOfDate => pnp::pmat76(JULIAN_DATE_OF_1970, days),
            Self::TrueOfDate => pnp::pnm80(JULIAN_DATE_OF_1970, days),
            Self::Teme => {
                let ((sin, cos), [x, y, z]) =
                    (erst::eqeq94(JULIAN_DATE_OF_1970, days).sin_cos(), Self::TrueOfDate.rotation(unix_s));
                [
                    [0, 1, 2].map(|it| cos * x[it] + sin * y[it]),
                    [0, 1, 2].map(|it| cos * y[it] - sin * x[it]),
                    z,
                ]
            }
        }
    }

    fn in_teme(self, position: Vector, frame_unix_s: f64, unix_s: f64) -> Vector {
        let own = self.rotation(frame_unix_s);
        let j2000 = [0, 1, 2].map(|axis| dot(own.map(|row| row[axis]), position));
        Self::Teme.rotation(unix_s).map(|row| dot(row, j2000))
    }
}

pub fn recognises(text: &str) -> bool {
    text.contains("CCSDS_OEM_VERS")
}

/// How far a time system is ahead of TAI, or `None` for those that keep with UTC.
fn ahead_of_tai(system: &str) -> Result<Option<f64>, ()> {
    match &*system.to_uppercase() {
        "UTC" | "UT1" => Ok(None),
        "TAI" => Ok(Some(0.0)),
        "TT" | "TDB" => Ok(Some(32.184)),
        "GPS" => Ok(Some(-19.0)),
        _ => Err(()),
    }
}

fn leap_seconds(unix_s: f64) -> f64 {
    let date = DateTime::from_timestamp(unix_s as i64, 0).unwrap_or_default();
    ts::dat(date.year(), date.month() as i32, date.day() as i32, 0.0).unwrap_or_default()
}

fn converted(segment: &OemSegment, place: String) -> Result<Segment, Problem> {
    let (metadata, problem) =
        (&segment.metadata, |cause: String, remedy| Problem::new(&place, cause, remedy));
    if !metadata.center_name.eq_ignore_ascii_case("earth") {
        return Err(problem(
            format!("CENTER_NAME is {}, not EARTH", excerpt(&metadata.center_name)),
            "only the Earth's satellites are followed",
        ));
    }
    let ahead = ahead_of_tai(&metadata.time_system).map_err(|()| {
        problem(
            format!("TIME_SYSTEM is {}", excerpt(&metadata.time_system)),
            "give it in UTC, UT1, TAI, TT, TDB or GPS",
        )
    })?;
    let frame = match &*metadata.ref_frame.to_uppercase() {
        "EME2000" | "J2000" | "GCRF" | "ICRF" | "ICRF2" | "ICRF3" => Some(Frame::J2000),
        "MOD" => Some(Frame::MeanOfDate),
        "TOD" => Some(Frame::TrueOfDate),
        "TEME" => Some(Frame::Teme),
        name if name.starts_with("ITRF") || ["TDR", "GRC"].contains(&name) => None,
        name => return Err(problem(format!("REF_FRAME is {}", excerpt(name)), FRAMES)),
    };
    let unix_s = |epoch: &Epoch| {
        let no_date = |_| {
            problem(
                format!("`{}` is no date after 1970", excerpt(epoch.as_str())),
                "write 2031-05-04T12:00:00",
            )
        };
        let stated = parse_date(epoch.as_str(), None).map_err(no_date)?.as_secs_f64();
        let tai = ahead.map(|ahead| stated - ahead);
        Ok::<_, Problem>(tai.map_or(stated, |tai| tai - leap_seconds(tai - leap_seconds(tai))))
    };
    let optional = |epoch: &Option<Epoch>| epoch.as_ref().map(unix_s).transpose();
    let (frame_epoch, mut states) = (optional(&metadata.ref_frame_epoch)?, Vec::<(f64, Vector)>::new());
    for state in &segment.data.state_vector {
        let (time, position) = (unix_s(&state.epoch)?, [state.x.value, state.y.value, state.z.value]);
        if !(6_000.0f64.powi(2)..2e6f64.powi(2)).contains(&dot(position, position)) {
            let cause =
                format!("the state at {} is not in an orbit of the Earth", excerpt(state.epoch.as_str()));
            return Err(problem(cause, "give positions in kilometres from the Earth's centre"));
        }
        if states.last().is_some_and(|last| time <= last.0) {
            let cause =
                format!("the state at {} is not after the one before it", excerpt(state.epoch.as_str()));
            return Err(problem(cause, "list them in order of time, and start a new segment at a manoeuvre"));
        }
        states.push((
            time,
            frame.map_or(position, |frame| frame.in_teme(position, frame_epoch.unwrap_or(time), time)),
        ));
    }
    let [(first, _), .., (last, _)] = states[..] else {
        return Err(problem("it has fewer than two states".into(), "give a state every minute or two"));
    };
    let usable = optional(&metadata.useable_start_time)?.unwrap_or(first).max(first)
        ..optional(&metadata.useable_stop_time)?.unwrap_or(last).min(last);
    Ok(Segment {
        name: metadata.object_name.clone(),
        id: metadata.object_id.clone(),
        place,
        usable,
        states,
        is_earth_fixed: frame.is_none(),
    })
}

pub fn read(source: &Source) -> Result<Vec<Segment>, Problem> {
    let text = Vec::from_iter(source.text.trim().lines().map(str::trim)).join("\n");
    let message = ccsds_ndm::from_str_with_mode(&text, ValidationMode::Lenient);
    take_warnings();
    let unreadable = |cause: &str| {
        source.problem(
            format!("not an OEM: {}", one_line(cause)),
            "give one message of CCSDS 502.0-B, in KVN or XML",
        )
    };
    let MessageType::Oem(oem) =
        message.map_err(|error| unreadable(&error.to_string().chars().take(300).collect::<String>()))?
    else {
        return Err(unreadable("it is another kind of message, or several"));
    };
    let segments = oem.body.segment.iter().enumerate();
    segments
        .map(|(position, segment)| converted(segment, format!("{}, segment {}", source.name(), position + 1)))
        .collect()
}
