//! Reads the user's text files, and words what is wrong in them.

pub mod dates;
pub mod digest;
pub mod document;
pub mod field;
pub mod keys;
mod problem;
pub mod spreadsheet;
pub mod stamp;
mod warnings;
mod workbook;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub use problem::{ErrorSource, Problem};
pub use warnings::{Remarks, Warnings, add_new};

/// A text file, decoded.
#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    /// Whether the file was in some code page, which had to be guessed.
    pub is_guessed: bool,
    /// Whether the text is that of a sheet, in place of the file's own.
    pub is_workbook: bool,
    /// Says which sheet it is, if the workbook has several.
    sheet_remark: Option<String>,
    /// How many lines end before each block of the text. They are counted when a line is first asked for.
    lines_before: OnceLock<Vec<usize>>,
}

const BLOCK_BYTES: usize = 1_024;

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: String) -> Self {
        Self {
            path: path.into(),
            text,
            is_guessed: false,
            is_workbook: false,
            sheet_remark: None,
            lines_before: OnceLock::new(),
        }
    }

    pub fn read(path: &Path, limit_mib: u64) -> Result<Self, Problem> {
        Self::of_bytes(path, read_bytes(path, limit_mib)?, limit_mib)
    }

    pub fn of_bytes(path: &Path, bytes: Vec<u8>, limit_mib: u64) -> Result<Self, Problem> {
        if workbook::is_container(&bytes) {
            let table = workbook::read(&bytes, limit_mib);
            let table = table
                .map_err(|cause| Problem::new(path.display(), cause, "save the table as .xlsx or as CSV"))?;
            return Ok(Self { is_workbook: true, sheet_remark: table.remark, ..Self::new(path, table.text) });
        }
        let cause = "this is not a text file: it has NUL bytes or broken UTF-16";
        Self::decode(path, bytes).ok_or_else(|| Problem::new(path.display(), cause, "save it as UTF-8"))
    }

    /// A warning that only one of a workbook's sheets has been read.
    pub fn sheet_warning(&self) -> Option<Problem> {
        Some(self.problem(self.sheet_remark.as_ref()?, "if another is meant, save it as a file of its own"))
    }

    pub fn decode(path: &Path, bytes: Vec<u8>) -> Option<Self> {
        decode(bytes).map(|(text, is_guessed)| Self { is_guessed, ..Self::new(path, text) })
    }

    /// The file's name, without its folder.
    pub fn name(&self) -> String {
        one_line(&self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy())
    }

    /// `file:line` of a byte offset.
    pub fn place(&self, offset: usize) -> String {
        self.place_of_line(self.line_of(offset))
    }

    /// A problem on the line of a byte offset.
    pub fn problem_at(&self, offset: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Problem {
        Problem::new(self.place(offset), cause, remedy)
    }

    /// A problem with the file as a whole.
    pub fn problem(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Problem {
        Problem::new(self.path.display(), cause, remedy)
    }

    pub fn line_of(&self, offset: usize) -> usize {
        let (bytes, offset) = (self.text.as_bytes(), offset.min(self.text.len()));
        let line_ends = |part: &[u8]| part.iter().filter(|&&byte| byte == b'\n').count();
        let lines_before = self.lines_before.get_or_init(|| {
            let sums = bytes.chunks(BLOCK_BYTES).scan(0, |sum, block| {
                *sum += line_ends(block);
                Some(*sum)
            });
            [0].into_iter().chain(sums).collect()
        });
        let block = offset / BLOCK_BYTES;
        1 + lines_before[block] + line_ends(&bytes[block * BLOCK_BYTES..offset])
    }

    pub fn place_of_line(&self, line: usize) -> String {
        format!("{}:{line}", one_line(&self.path.to_string_lossy()))
    }

    /// The offset of `part`, which is a slice of this text.
    pub fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr())
    }
}

/// Reads no more than `limit_mib`, so that a device or an endless pipe ends too.
pub fn read_bytes(path: &Path, limit_mib: u64) -> Result<Vec<u8>, Problem> {
    let limit = limit_mib << 20;
    let mut bytes = Vec::with_capacity(path.metadata().map_or(0, |file| file.len().min(limit)) as usize + 1);
    let read = File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    read.map_err(Problem::cannot("read it", path.display(), "check the path"))?;
    if bytes.len() as u64 > limit {
        let cause = format!("the file is larger than the limit of {limit_mib} MiB");
        return Err(Problem::new(path.display(), cause, "check that it is the right file"));
    }
    Ok(bytes)
}

fn decode(bytes: Vec<u8>) -> Option<(String, bool)> {
    let mut is_guessed = false;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| match bytes[..] {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let mut text = if encoding == UTF_8 && mark == 0 {
        // Every code page agrees on ASCII, which is all that keys and numbers use.
        String::from_utf8(bytes).unwrap_or_else(|error| {
            is_guessed = true;
            let mut detector = chardetng::EncodingDetector::new();
            detector.feed(error.as_bytes(), true);
            detector.guess(None, false).decode_without_bom_handling(error.as_bytes()).0.into_owned()
        })
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        text?.into_owned()
    };
    // Line ends are left alone where they can be, since a real router gets this text.
    if has_lone_return(text.as_bytes()) {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    (!text.contains('\0')).then_some((text, is_guessed))
}

/// Whether a CR has no LF after it. There is no early exit, so that many bytes are looked at together.
fn has_lone_return(text: &[u8]) -> bool {
    let pairs = text.iter().zip(text.get(1..).unwrap_or_default());
    text.ends_with(b"\r")
        || pairs.fold(false, |found, (&this, &next)| found | (this == b'\r') & (next != b'\n'))
}

/// Words a JSON error. `wanted` is what the file should have been, such as "a baseline".
pub fn json_problem(source: &Source, error: &serde_json::Error, wanted: &str, remedy: &str) -> Problem {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let line = source.text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    if error.is_syntax() && line.get(error.column().saturating_sub(1)..).is_some_and(starts_with_comment) {
        return Problem::new(source.place_of_line(error.line()), "JSON has no comments", "remove this one");
    }
    let cause = too_deep(&source.text).unwrap_or_else(|| excerpt(cause));
    Problem::new(source.place_of_line(error.line().max(1)), format!("not {wanted}: {cause}"), remedy)
}

pub fn starts_with_comment(text: &str) -> bool {
    ["//", "/*", "#"].iter().any(|mark| text.starts_with(mark))
}

/// Explains a parser's refusal, if the text is nested too deep. Our parsers all go at least this deep.
fn too_deep(text: &str) -> Option<String> {
    const DEEPEST: i64 = 64;
    let mut depth = 0;
    let is_past_limit = |byte| {
        depth += i64::from(b"[{".contains(&byte)) - i64::from(b"]}".contains(&byte));
        depth > DEEPEST
    };
    text.bytes().any(is_past_limit).then(|| format!("brackets are nested deeper than the limit of {DEEPEST}"))
}

/// The one of `known` that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &name.to_lowercase());
    let closest = known.iter().copied().min_by_key(|name| distance(name))?;
    (distance(closest) <= closest.len().div_ceil(3)).then_some(closest)
}

/// The user's text with its line breaks escaped, so that it cannot pass for a line of ours.
pub fn one_line(text: &str) -> String {
    text.replace('\n', "\\n")
}

/// Shortens the user's text for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const MOST: usize = 60;
    let start: String = text.chars().take(MOST).map(|c| if c == '\n' { ' ' } else { c }).collect();
    if text.chars().nth(MOST).is_some() { start + "..." } else { start }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decodes_files_as_editors_save_them() {
        let text = "# é\nplan = 1\n";
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let saved = [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [vec![0xFF, 0xFE], utf16(u16::to_le_bytes)].concat(),
            [vec![0xFE, 0xFF], utf16(u16::to_be_bytes)].concat(),
            utf16(u16::to_le_bytes),
            b"# \xE9\nplan = 1\n".to_vec(),
            text.replace('\n', "\r").into_bytes(),
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).unwrap().0, text);
        }
        assert_eq!(decode(vec![0; 8]), None);
    }
}
