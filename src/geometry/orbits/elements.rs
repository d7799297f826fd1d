//! Mean orbital elements, from TLEs or from OMMs in JSON, XML, KVN or CSV.

use std::collections::HashMap;

use roxmltree::{Document, Error, Node, ParsingOptions};
use serde_json::Value;

use super::earth::julian_years;
use crate::input::dates::parse_date;
use crate::input::{Problem, Source, excerpt, json_problem};

/// A satellite's mean orbital elements. Angles are in degrees.
pub struct Elements {
    pub name: String,
    pub catalogue_number: Option<u64>,
    /// Where the user gave the elements, for messages.
    pub place: String,
    pub epoch_unix_s: f64,
    pub revolutions_per_day: f64,
    pub eccentricity: f64,
    pub inclination: f64,
    pub ascending_node: f64,
    pub perigee: f64,
    pub mean_anomaly: f64,
    pub drag: f64,
}

type OmmRecord = HashMap<String, String>;

impl Elements {
    /// SGP4's constants for this orbit, with WGS 72, to which published elements are fitted.
    pub fn propagator(&self) -> Result<sgp4::Constants, String> {
        let orbit = sgp4::Orbit::from_kozai_elements(
            &sgp4::WGS72,
            self.inclination.to_radians(),
            self.ascending_node.to_radians(),
            self.eccentricity,
            self.perigee.to_radians(),
            self.mean_anomaly.to_radians(),
            self.revolutions_per_day * std::f64::consts::TAU / 1_440.0,
        );
        let (orbit, epoch) = (orbit.map_err(|error| error.to_string())?, julian_years(self.epoch_unix_s));
        sgp4::Constants::new(sgp4::WGS72, sgp4::iau_epoch_to_sidereal_time, epoch, self.drag, orbit)
            .map_err(|error| error.to_string())
    }
}

pub fn read(source: &Source) -> Result<Vec<Elements>, Problem> {
    let text = source.text.trim();
    let records = match text.chars().next() {
        _ if !text.to_uppercase().contains("MEAN_MOTION") => return tles(source),
        Some('{' | '[') => json_records(source)?,
        Some('<') => xml_records(source)?,
        _ if text.lines().next().is_some_and(|header| header.matches(',').count() > 5) => csv_records(text),
        _ => kvn_records(text),
    };
    let read =
        |(position, record)| omm(record, format!("{}, object {}", source.path.display(), position + 1));
    records.iter().enumerate().map(read).collect()
}

fn tles(source: &Source) -> Result<Vec<Elements>, Problem> {
    let mut lines =
        source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut all = Vec::new();
    while let Some(line) = lines.next() {
        let place = source.place(source.offset_of(line));
        let is_untitled = line.starts_with("1 ") && line.len() > 50;
        let first = if is_untitled { line } else { lines.next().unwrap_or_default() };
        let second = lines.next().unwrap_or_default();
        [first, second].into_iter().try_for_each(|line| check_last_digit(source, line))?;
        let tle = sgp4::Elements::from_tle(None, first.as_bytes(), second.as_bytes()).map_err(|error| {
            let remedy = "give a name, if any, and two lines of 69 characters";
            Problem::new(&place, format!("not a TLE: {}", excerpt(&error.to_string())), remedy)
        })?;
        check_ephemeris_type(tle.ephemeris_type.into(), &place)?;
        all.push(Elements {
            catalogue_number: Some(tle.norad_id),
            name: if is_untitled {
                tle.norad_id.to_string()
            } else {
                line.trim_start_matches("0 ").to_owned()
            },
            place,
            epoch_unix_s: tle.datetime.and_utc().timestamp_micros() as f64 / 1e6,
            revolutions_per_day: tle.mean_motion,
            eccentricity: tle.eccentricity,
            inclination: tle.inclination,
            ascending_node: tle.right_ascension,
            perigee: tle.argument_of_perigee,
            mean_anomaly: tle.mean_anomaly,
            drag: tle.drag_term,
        });
    }
    Ok(all)
}

fn check_last_digit(source: &Source, line: &str) -> Result<(), Problem> {
    let Some((body, given)) = line.split_at_checked(68).filter(|(_, given)| given.len() == 1) else {
        return Ok(());
    };
    let right = body.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10;
    if given == right.to_string() {
        return Ok(());
    }
    let cause = format!(
        "the last digit of this line is its checksum, and is {} where the others give {right}",
        excerpt(given)
    );
    Err(source.problem_at(
        source.offset_of(line),
        cause,
        format!("write {right} if you made the line up or edited it; otherwise it is damaged"),
    ))
}

const FOR_SGP4: &str = "give SGP4's mean elements, of the Earth, in TEME and UTC";

fn check_ephemeris_type(number: f64, place: &str) -> Result<(), Problem> {
    let theory = match number {
        4.0 => "SGP4-XP",
        5.0.. => "another theory",
        _ => return Ok(()),
    };
    let cause = format!("these elements are for {theory} (ephemeris type {number}), not for SGP4");
    Err(Problem::new(place, cause, FOR_SGP4))
}

/// Refuses elements of another theory, body, time or frame, which would give an orbit too, but a wrong one.
fn check_metadata(record: &OmmRecord, place: &str) -> Result<(), Problem> {
    let demands: [(&str, &[&str]); 4] = [
        ("MEAN_ELEMENT_THEORY", &["SGP4", "SGP", "SGP/SGP4", "SGP4/SDP4", "SDP4"]),
        ("CENTER_NAME", &["EARTH"]),
        ("TIME_SYSTEM", &["UTC"]),
        ("REF_FRAME", &["TEME", "TEMEOFDATE"]),
    ];
    for (key, accepted) in demands {
        let given = record.get(key).filter(|value| !["", "null"].contains(&&***value));
        let is_other =
            |value: &&String| !accepted.contains(&&*value.to_uppercase().replace([' ', '_', '-'], ""));
        if let Some(value) = given.filter(is_other).map(|value| excerpt(value)) {
            return Err(Problem::new(place, format!("{key} is {value}, not {}", accepted[0]), FOR_SGP4));
        }
    }
    Ok(())
}

const NAME: &str = "OBJECT_NAME";

/// Groups keys and values by object. An object starts with its name, or else with its epoch.
fn records<'a>(fields: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<OmmRecord> {
    let key_of = |text: &str| text.split_whitespace().next().unwrap_or_default().to_uppercase();
    let fields = Vec::from_iter(fields.map(|(key, value)| (key_of(key), value.trim().to_owned())));
    let is_mark = |key: &str| [NAME, "EPOCH"].contains(&key);
    let names_lead = fields.iter().rfind(|(key, _)| is_mark(key)).is_some_and(|(key, _)| key != NAME);
    let (mut records, mut last) = (Vec::new(), OmmRecord::new());
    for (key, value) in fields {
        let follows_nameless = names_lead && key == NAME && last.contains_key("MEAN_MOTION");
        if follows_nameless || (is_mark(&key) && last.contains_key(&key)) {
            records.push(std::mem::take(&mut last));
        }
        last.insert(key, value);
    }
    records.push(last);
    records
}

fn kvn_records(text: &str) -> Vec<OmmRecord> {
    let text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
    records(text.lines().filter_map(|line| line.split_once('=')))
}

fn xml_records(source: &Source) -> Result<Vec<OmmRecord>, Problem> {
    let parse = |text: &str| {
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = Document::parse_with_options(text, options)?;
        let elements = document.descendants().filter(Node::is_element);
        Ok(records(elements.map(|it| (it.tag_name().name(), it.text().unwrap_or_default()))))
    };
    let mut records =
        parse(&source.text).or_else(|_| parse(&well_formed(&source.text))).map_err(|error| {
            let line = match error {
                Error::UnclosedRootNode | Error::UnexpectedEndOfStream => usize::MAX,
                _ => error.pos().row as usize,
            };
            let place = source.place_of_line(line.min(source.text.lines().count()));
            let cause = format!("not an OMM in XML: {}", excerpt(&error.to_string()));
            Problem::new(place, cause, "check that the file is whole, and that each tag is closed")
        })?;
    records.iter_mut().for_each(|record| record.retain(|_, value| !value.is_empty()));
    Ok(records)
}

/// Makes one XML document, with the same lines, of downloads that were joined or edited by hand.
fn well_formed(text: &str) -> String {
    // A comment may hold no `--`, but an instruction may.
    let mut text = text.replace("<?xml", "<?declaration").replace("<!--", "<?comment ").replace("-->", "?>");
    text = text.replace('&', "&amp;");
    for reference in ["amp;", "lt;", "gt;", "quot;", "apos;", "#"] {
        text = text.replace(&format!("&amp;{reference}"), &format!("&{reference}"));
    }
    match text.contains("<!DOCTYPE") {
        true => text,
        false => format!(r#"<end-of-file xmlns:xsi="xsi">{text}</end-of-file>"#),
    }
}

fn json_records(source: &Source) -> Result<Vec<OmmRecord>, Problem> {
    let value: Value = serde_json::from_str(&source.text)
        .map_err(|error| json_problem(source, &error, "an OMM", "give a list of objects"))?;
    let record = |object: &Value| {
        let fields = object.as_object().into_iter().flatten();
        fields
            .map(|(key, value)| (key.to_uppercase(), value.as_str().map_or(value.to_string(), str::to_owned)))
            .collect()
    };
    Ok(value.as_array().map_or_else(|| vec![record(&value)], |objects| objects.iter().map(record).collect()))
}

fn csv_records(text: &str) -> Vec<OmmRecord> {
    let mut reader =
        csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).from_reader(text.as_bytes());
    let keys: Vec<_> = reader.headers().into_iter().flatten().map(str::to_uppercase).collect();
    reader
        .records()
        .flatten()
        .map(|row| keys.iter().cloned().zip(row.iter().map(str::to_owned)).collect())
        .collect()
}

fn omm(record: &OmmRecord, place: String) -> Result<Elements, Problem> {
    let invalid = |key: &str| {
        Problem::new(
            &place,
            format!("{key} is missing or cannot be read"),
            "give an OMM with SGP4's mean elements",
        )
    };
    // KVN may put a unit in brackets after the number.
    let number = |key: &str| {
        let word = record.get(key).and_then(|value| value.split([' ', '[']).next());
        word.and_then(|word| word.parse::<f64>().ok())
            .filter(|number| number.is_finite())
            .ok_or_else(|| invalid(key))
    };
    check_metadata(record, &place)?;
    check_ephemeris_type(number("EPHEMERIS_TYPE").unwrap_or(0.0), &place)?;
    let epoch = record.get("EPOCH").and_then(|text| parse_date(text, None).ok());
    Ok(Elements {
        catalogue_number: record.get("NORAD_CAT_ID").and_then(|number| number.parse().ok()),
        name: record.get(NAME).or(record.get("NORAD_CAT_ID")).cloned().ok_or_else(|| invalid(NAME))?,
        epoch_unix_s: epoch.ok_or_else(|| invalid("EPOCH"))?.as_secs_f64(),
        revolutions_per_day: number("MEAN_MOTION")?,
        eccentricity: number("ECCENTRICITY")?,
        inclination: number("INCLINATION")?,
        ascending_node: number("RA_OF_ASC_NODE")?,
        perigee: number("ARG_OF_PERICENTER")?,
        mean_anomaly: number("MEAN_ANOMALY")?,
        drag: number("BSTAR")?,
        place,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
    const NDM: &str = r#"<ndm xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
        xsi:noNamespaceSchemaLocation="https://sanaregistry.org/r/ndmxml_unqualified/ndmxml-2.0.0-master-2.0.xsd">"#;
    const OMM: &str = r#"
<omm id="CCSDS_OMM_VERS" version="2.0">
<header><COMMENT>GENERATED VIA SPACE-TRACK.ORG API</COMMENT><CREATION_DATE/><ORIGINATOR/></header>
<body><segment><metadata><OBJECT_NAME>ISS (ZARYA)</OBJECT_NAME><OBJECT_ID>1998-067A</OBJECT_ID>
<CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>TEME</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>
<MEAN_ELEMENT_THEORY>SGP4</MEAN_ELEMENT_THEORY></metadata>
<data><meanElements><EPOCH>2024-01-01T00:00:00.000000</EPOCH>
<MEAN_MOTION units="rev/day"> 15.5 </MEAN_MOTION><ECCENTRICITY>.0005</ECCENTRICITY>
<INCLINATION>51.64</INCLINATION><RA_OF_ASC_NODE>120</RA_OF_ASC_NODE>
<ARG_OF_PERICENTER>30</ARG_OF_PERICENTER><MEAN_ANOMALY>200</MEAN_ANOMALY></meanElements>
<tleParameters><EPHEMERIS_TYPE>0</EPHEMERIS_TYPE><NORAD_CAT_ID>25544</NORAD_CAT_ID><BSTAR>.1E-3</BSTAR>
</tleParameters><userDefinedParameters><USER_DEFINED parameter="PERIOD">92.9</USER_DEFINED>
<USER_DEFINED parameter="DECAY_DATE"/></userDefinedParameters></data></segment></body></omm>
"#;

    fn names(text: String) -> Result<Vec<String>, Problem> {
        let all = read(&Source::new("omm.xml", text))?;
        assert!(all.iter().all(|it| (it.revolutions_per_day, it.drag) == (15.5, 0.0001)));
        Ok(all.into_iter().map(|it| it.name).collect())
    }

    #[test]
    fn xml_is_read_as_catalogues_and_their_users_write_it() {
        let both = format!("{OMM}{}", OMM.replace("ISS (ZARYA)", "AT&amp;T"));
        let plain = format!("{DECLARATION}{NDM}{both}</ndm>\n");
        let qualified = both.replace('<', "<n:").replace("<n:/", "</n:");
        for text in [
            format!("\n{plain}"),
            format!("{DECLARATION}<!DOCTYPE ndm SYSTEM \"ndm.dtd\">{NDM}{both}</ndm>"),
            format!("<ndm xmlns='urn:ccsds:schema:ndmxml'>{both}</ndm>"),
            format!("<n:ndm xmlns:n='urn:ccsds:schema:ndmxml'>{qualified}</n:ndm>"),
            format!("<ndm xsi:noNamespaceSchemaLocation='ndm.xsd'>{both}</ndm>"),
            plain.replace("<data>", "<data><!-- <EPOCH>2020-01-01T00:00:00</EPOCH> -->"),
            plain.replace("<data>", "<data><!-- edited -- by hand -->"),
            plain.replace("AT&amp;T", "<![CDATA[AT&T]]>"),
            plain.replace("&amp;", "&"),
            both.replace("<omm ", &format!("{DECLARATION}<omm ")),
            both,
            plain,
        ] {
            assert_eq!(names(text.clone()).unwrap(), ["ISS (ZARYA)", "AT&T"], "{text}");
        }
        assert_eq!(names(OMM.replace(">ISS (ZARYA)</OBJECT_NAME>", "/>")).unwrap(), ["25544"]);
    }

    #[test]
    fn a_nameless_record_does_not_take_the_name_of_the_next() {
        let nameless = OMM.replace("<OBJECT_NAME>ISS (ZARYA)</OBJECT_NAME>", "").replace("25544", "7");
        let xml = format!("{OMM}{nameless}{}", OMM.replace("ISS (ZARYA)", "MIR"));
        let plain = xml.replace(" units=\"rev/day\"", "");
        let fields =
            plain.split('<').filter_map(|it| it.split_once('>')).filter(|it| !it.1.trim().is_empty());
        let kvn = String::from_iter(fields.map(|(key, value)| format!("{key} = {value}\n")));
        for text in [xml, kvn] {
            assert_eq!(names(text).unwrap(), ["ISS (ZARYA)", "7", "MIR"]);
        }
        assert_eq!(names(format!("{nameless}{OMM}")).unwrap(), ["7", "ISS (ZARYA)"]);
    }

    #[test]
    fn faults_in_xml_name_their_line_or_their_object() {
        let place = |text| names(text).unwrap_err().place;
        assert_eq!(place(OMM.replace("</EPOCH>", "</EPOC>")), "omm.xml:7");
        assert_eq!(place(OMM[..OMM.find("</BSTAR>").unwrap()].to_owned()), "omm.xml:11");
        assert_eq!(place(format!("{OMM}{}", OMM.replace(">TEME<", ">GCRF<"))), "omm.xml, object 2");
        assert_eq!(place("<MEAN_MOTION>".repeat(100_000)), "omm.xml:1");
    }
}
