//! A digest of all that an answer depends on.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::recording::StoredEvent;
use crate::input::stamp::{Stamp, stamp};
use crate::sim::router::RouterEvent;
use crate::units::Time;

/// The contents of some files, at one moment.
pub struct Files {
    stamps: Vec<(PathBuf, Stamp)>,
    digests: Vec<[u8; 32]>,
}

fn digest(path: &Path) -> io::Result<[u8; 32]> {
    let (mut file, mut hash, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hash.finalize().into()),
            length => hash.update(&buffer[..length]),
        }
    }
}

impl Files {
    /// Where `code` lies does not count, and so neither does its order. Each of `named` has a
    /// meaning by its position.
    pub fn read(code: &[PathBuf], named: &[PathBuf]) -> io::Result<Self> {
        let paths = [code, named].concat();
        let stamps = paths.iter().map(|path| Ok((path.clone(), stamp(path)?))).collect::<io::Result<_>>()?;
        let mut digests: Vec<_> = paths.par_iter().map(|path| digest(path)).collect::<io::Result<_>>()?;
        digests[..code.len()].sort_unstable();
        Ok(Self { stamps, digests })
    }

    fn are_unchanged(&self) -> bool {
        self.stamps.iter().all(|(path, before)| stamp(path).is_ok_and(|now| now == *before))
    }
}

#[derive(Clone, Default)]
pub struct Key {
    hash: Sha256,
    files: Vec<Arc<Files>>,
}

impl Key {
    pub fn of_files(paths: &[PathBuf]) -> io::Result<Self> {
        let mut key = Self::default();
        key.add_files(Files::read(&[], paths)?.into());
        Ok(key)
    }
    /// The encoding marks where each part ends, so no two lists of parts give the same bytes.
    pub fn add(&mut self, part: &(impl Serialize + ?Sized)) {
        let bytes = postcard::to_stdvec(part).unwrap_or_default();
        self.hash.update((bytes.len() as u64).to_le_bytes());
        self.hash.update(bytes);
    }

    /// Adds the files' contents, and not where they lie.
    pub fn add_files(&mut self, files: Arc<Files>) {
        self.add(&files.digests);
        self.files.push(files);
    }

    pub fn add_events<'a>(&mut self, events: impl Iterator<Item = &'a (Time, RouterEvent)>) {
        self.add(&events.map(|(time, event)| (time, StoredEvent::from(event))).collect::<Vec<_>>());
    }

    /// Whether its files are unchanged. A router that was rebuilt during the run may have given some of the answers.
    pub(super) fn still_holds(&self) -> bool {
        self.files.iter().all(|files| files.are_unchanged())
    }

    pub fn name(&self) -> String {
        crate::input::digest::hex(&self.hash.clone().finalize())
    }
}
