//! A draft's files, and what the disk is known to have.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::with_crlf;
use crate::input::digest::digest;
use crate::input::stamp::{Stamp, stamp};
use crate::input::{Problem, Source, read_bytes};
use crate::plan::FILE_LIMIT_MIB;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Clone)]
pub struct File {
    pub source: Arc<Source>,
    /// Its bytes, where they are not just those of the text.
    pub encoded: Option<Arc<[u8]>>,
    /// The digest of its bytes.
    pub digest: String,
    /// The plan in another format whose contacts it has taken over.
    pub made_from: Option<PathBuf>,
}

impl File {
    pub fn new(path: &Path, text: String) -> Self {
        Self::of(Source::new(path, text), None)
    }

    fn of(source: Source, encoded: Option<Arc<[u8]>>) -> Self {
        let digest = digest([encoded.as_deref().unwrap_or(source.text.as_bytes())]);
        Self { source: source.into(), encoded, digest, made_from: None }
    }

    pub fn read(path: &Path, limit_mib: u64) -> Result<Self, Problem> {
        let bytes = read_bytes(path, limit_mib)?;
        let source = Source::of_bytes(path, bytes.clone(), limit_mib)?;
        let encoded = (source.text.as_bytes() != bytes).then(|| bytes.into());
        Ok(Self::of(source, encoded))
    }

    pub fn path(&self) -> &Path {
        &self.source.path
    }

    pub fn bytes(&self) -> &[u8] {
        self.encoded.as_deref().unwrap_or(self.source.text.as_bytes())
    }

    pub fn moved_to(&self, path: &Path) -> Self {
        let mut source = (*self.source).clone();
        source.path = path.to_owned();
        Self { source: source.into(), ..self.clone() }
    }

    /// Keeps Windows' line ends, and the mark by which a spreadsheet knows UTF-8.
    pub fn with_text(&self, text: String) -> Self {
        let text = if self.source.text.contains("\r\n") { with_crlf(&text) } else { text };
        let marked = self
            .bytes()
            .starts_with(BYTE_ORDER_MARK)
            .then(|| [BYTE_ORDER_MARK, text.as_bytes()].concat().into());
        Self { made_from: self.made_from.clone(), ..Self::of(Source::new(self.path(), text), marked) }
    }
}

#[derive(Default)]
pub struct Disk {
    /// The digest that each file had when it was last read or written here.
    known: BTreeMap<PathBuf, String>,
    /// The digests of the texts of the files that are only read.
    texts: BTreeMap<PathBuf, String>,
    /// Whether each file had changed when it had this stamp.
    looks: BTreeMap<PathBuf, (Stamp, bool)>,
}

impl Disk {
    pub fn note(&mut self, file: &File) {
        self.known.insert(file.path().to_owned(), file.digest.clone());
        self.texts.remove(file.path());
        self.looks.remove(file.path());
    }

    pub fn note_text(&mut self, source: &Source) {
        self.texts.insert(source.path.clone(), digest([source.text.as_bytes()]));
        self.looks.remove(&source.path);
    }

    pub fn forget(&mut self, path: &Path) {
        self.known.remove(path);
        self.looks.remove(path);
    }

    pub fn knows(&self, path: &Path) -> bool {
        self.known.contains_key(path)
    }

    pub fn has(&self, file: &File) -> bool {
        self.known.get(file.path()) == Some(&file.digest)
    }

    pub fn is_as_known(&self) -> bool {
        !self.known.keys().any(|path| self.has_changed(path))
    }

    /// Whether someone else has written, made or removed the file.
    pub fn has_changed(&self, path: &Path) -> bool {
        // A pipe would keep the reader waiting for ever.
        let bytes = || path.is_file().then(|| read_bytes(path, FILE_LIMIT_MIB).ok()).flatten();
        let text = || Source::of_bytes(path, bytes()?, FILE_LIMIT_MIB).ok().map(|it| it.text.into_bytes());
        let differs =
            |known: &String, content: Option<Vec<u8>>| content.is_none_or(|it| digest([&it[..]]) != *known);
        match (self.known.get(path), self.texts.get(path)) {
            (Some(known), _) => differs(known, bytes()),
            (None, Some(known)) => differs(known, text()),
            (None, None) => path.symlink_metadata().is_ok(),
        }
    }

    /// The same, for one who asks often. The file is read only when its stamp is new.
    pub fn seems_changed(&mut self, path: &Path) -> bool {
        let stamp = stamp(path).unwrap_or_default();
        if self.looks.get(path).is_none_or(|look| look.0 != stamp) {
            self.looks.insert(path.to_owned(), (stamp, self.has_changed(path)));
        }
        self.looks[path].1
    }
}
