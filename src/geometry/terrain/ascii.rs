//! ESRI ASCII grids: a header of names and numbers, and then the heights, from the northern row down.

use std::collections::HashMap;

use super::grid::{Encoding, Grid, Scaling, check_size};
use crate::input::{Problem, Source, excerpt};

const NAMES: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "xllcenter",
    "yllcorner",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const HEADER: &str = "it begins with ncols, nrows, xllcorner, yllcorner and cellsize, each with a number";

struct AsciiReader<'a> {
    source: &'a Source,
    /// Whether the decimal mark is a comma. ArcGIS writes numbers as its user's language does.
    has_decimal_commas: bool,
}

impl<'a> AsciiReader<'a> {
    fn new(source: &'a Source) -> Self {
        // In 1,234 alone, the comma could mark thousands.
        let is_decimal =
            |word: &str| word.split_once(',').is_some_and(|(whole, rest)| whole == "0" || rest.len() != 3);
        let has_decimal_commas = !source.text.contains('.') && source.text.split_whitespace().any(is_decimal);
        Self { source, has_decimal_commas }
    }

    /// A problem on the line of `word`, which is a slice of the text.
    fn problem(&self, word: &str, cause: impl Into<String>, remedy: &str) -> Problem {
        self.source.problem_at(self.source.offset_of(word), cause, remedy)
    }

    fn number(&self, word: &str) -> Result<f64, Problem> {
        let with_point = || {
            word.replacen(',', ".", 1)
                .parse()
                .ok()
                .filter(|_| self.has_decimal_commas && !word.ends_with(','))
        };
        word.parse().ok().or_else(with_point).ok_or_else(|| {
            let remedy =
                "write numbers with a decimal point and no thousands mark, and put spaces between them";
            self.problem(word, format!("`{}` is not a number", excerpt(word)), remedy)
        })
    }
}

pub fn read(source: &Source, encoding: Encoding) -> Result<Grid, Problem> {
    let (reader, mut words) = (AsciiReader::new(source), source.text.split_whitespace().peekable());
    let mut header = HashMap::new();
    let is_name = |word: &&str| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err();
    while let Some(word) = words.next_if(is_name) {
        let name = NAMES.into_iter().find(|name| name.eq_ignore_ascii_case(word)).ok_or_else(|| {
            reader.problem(word, format!("`{}` is not a field of an ESRI ASCII grid", excerpt(word)), HEADER)
        })?;
        let value =
            words.next().ok_or_else(|| reader.problem(word, format!("`{name}` has no value"), HEADER))?;
        if header.insert(name, (reader.number(value)?, value)).is_some() {
            return Err(reader.problem(word, format!("`{name}` is given twice"), "keep one"));
        }
    }
    // The first of `names` is the usual one.
    let field = |names: &[&'static str], is_valid: fn(f64) -> bool, wanted: &str| match Vec::from_iter(
        names.iter().filter_map(|name| Some((*name, *header.get(name)?))),
    )[..]
    {
        [(name, (value, _))] if is_valid(value) => Ok((name, value)),
        [(name, (_, word))] => Err(reader.problem(word, format!("`{name}` is out of range"), wanted)),
        [] => {
            let cause = format!("not a GeoTIFF, and as an ESRI ASCII grid it lacks `{}`", names[0]);
            Err(Problem::new(source.place_of_line(1), cause, HEADER))
        }
        [(one, _), (other, (_, word)), ..] => {
            Err(reader.problem(word, format!("it has `{one}` and `{other}`"), "keep one"))
        }
    };
    let count = |name| {
        Ok(field(&[name], |it| it >= 1.0 && it.fract() == 0.0, "give a whole number, 1 or more")?.1 as u64)
    };
    let counts: Result<_, Problem> = count("ncols").and_then(|columns| Ok([columns, count("nrows")?]));
    let size @ [columns, rows] = check_size(counts?)
        .map_err(|(cause, remedy)| Problem::new(source.place_of_line(1), cause, remedy))?;
    let axis = |step, origins: [_; 2]| {
        let (_, step) = field(&["cellsize", step], |it| it > 0.0 && it.is_finite(), "give a number above 0")?;
        let (name, origin) = field(&origins, f64::is_finite, "give a coordinate")?;
        Ok::<_, Problem>((step, if name == origins[0] { origin + step / 2.0 } else { origin }))
    };
    let ((dx, west), (dy, south)) =
        (axis("dx", ["xllcorner", "xllcenter"])?, axis("dy", ["yllcorner", "yllcenter"])?);
    let scaling =
        Scaling { scale: 1.0, offset: 0.0, unit: 1.0, no_data: header.get("nodata_value").map(|it| it.0) };

    let body = words.peek().map_or("", |first| &source.text[source.offset_of(first)..]);
    let height = |word| {
        let height = encoding.height(reader.number(word)?, scaling);
        height.map_err(|(cause, remedy)| reader.problem(word, cause, remedy))
    };
    let heights = words.map(height).collect::<Result<Vec<_>, _>>()?;
    // Rows may be wrapped in any way, but as many lines as rows must be those rows.
    let lines = || body.lines().filter(|line| !line.trim().is_empty());
    let length = |line: &str| line.split_whitespace().count();
    let looks_like_rows = lines().count() == rows
        || (lines().count() == columns && rows > 1 && lines().all(|it| length(it) == rows));
    if let Some(line) = lines().find(|line| looks_like_rows && length(line) != columns) {
        let cause = format!("this row has {} heights, and `ncols` is {columns}", length(line));
        return Err(reader.problem(line, cause, "correct the row or the header"));
    } else if heights.len() != columns * rows {
        let cause = format!("it has {} heights, not {columns} by {rows}", heights.len());
        return Err(source.problem_at(source.text.trim_end().len(), cause, "check that the file is whole"));
    }
    Ok(Grid { size, first: [west, south + dy * (rows - 1) as f64], step: [dx, -dy], heights })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::body::Body;

    const PLAIN: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\n1 2.5 3\n4 5 -9999\n";

    fn parse(text: &str) -> Result<Grid, Problem> {
        read(
            &Source::new("grid", text.to_owned()),
            Encoding { body: Body::MOON, unit: None, no_data: None, beside: Default::default() },
        )
    }

    #[test]
    fn the_first_row_is_the_northern_one_however_it_is_written() {
        let others = [
            PLAIN.to_uppercase().replace(' ', "\t"),
            PLAIN.replace("xllcorner 100", "xllcenter 105").replace("cellsize 10", "dx 10\ndy 10"),
            PLAIN.replace('.', ",").replace("3\n4 5", "3 4\n5\n"),
            PLAIN.replace("10\n1 ", "10\nNODATA_value nan\n1737401 ").replace("-9999", "nan"),
        ];
        for text in others.iter().map(String::as_str).chain([PLAIN]) {
            let grid = parse(text).unwrap();
            assert_eq!(
                (grid.first, grid.step, &grid.heights[..5]),
                ([105.0, 215.0], [10.0, -10.0], &[1.0, 2.5, 3.0, 4.0, 5.0][..])
            );
            assert!(grid.heights[5].is_nan());
        }
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for (old, new, line, cause) in [
            ("2.5", "1,234", 6, "is not a number"),
            ("2.5", "-32768", 6, "is no height on the Moon"),
            ("3\n4", "3 4\n", 6, "this row has 4"),
            ("ncols 3\nnrows 2", "ncols 2\nnrows 3", 6, "this row has 3"),
            ("4 5 -9999\n", "", 6, "3 heights, not 3 by 2"),
            ("ncols 3", "ncols 60000000", 1, "the limit of 100000000"),
            ("cellsize 10", "cellsize 0", 5, "out of range"),
            ("cellsize 10", "cellsize 10\ndx 9", 6, "`cellsize` and `dx`"),
        ] {
            let problem = parse(&PLAIN.replace(old, new)).err().unwrap();
            assert!(problem.place == format!("grid:{line}") && problem.cause.contains(cause), "{problem}");
        }
    }
}
