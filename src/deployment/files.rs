//! The files that configs name: certificates, and the keys of BPSec.

use std::path::{Path, PathBuf};

use super::{Defect, DefectKind, Member, bpsec};
use crate::hdtn::config::Table;
use crate::hdtn::config::schema::PEM_FILES;
use crate::input::excerpt;

pub struct NamedFile {
    pub table: Table,
    pub key: &'static str,
    pub name: String,
    /// Where it is on this machine, if it is here.
    pub found: Option<PathBuf>,
}

/// Finds what HDTN would open from a working folder that no config names. So it tries `folder`, then each folder
/// above that, and last the bare name in `folder`, where a file lies that has been brought from another machine.
pub fn locate(name: &str, folder: &Path) -> Option<PathBuf> {
    let (name, whole) = (name.replace('\\', "/"), Path::new(".").join(folder).canonicalize().ok()?);
    let bare = name.rsplit('/').next().filter(|it| !it.is_empty())?;
    let above = whole.ancestors().map(|above| above.join(name.trim_start_matches('/')));
    [folder.join(&name)]
        .into_iter()
        .chain(above)
        .chain([folder.join(bare)])
        .find(|path| path.exists())
        .map(|it| it.components().collect())
}

impl Member {
    pub fn find(&self, table: &Table, key: &str) -> Option<PathBuf> {
        let folder = self.folder.as_deref().or(table.path().parent())?;
        locate(&table.text(key)?, folder)
            .filter(|it| it.is_file())
            .and_then(|it| std::path::absolute(it).ok())
    }

    pub fn named_files(&self) -> Vec<NamedFile> {
        let is_read =
            |duct: &Table, key: &str| !key.starts_with("certificationAuthority") || duct.is_set("tryUseTls");
        let of_tls = self
            .all_ducts()
            .flat_map(|(_, duct)| PEM_FILES.map(|key| (duct.clone(), key)))
            .filter(|it| is_read(&it.0, it.1));
        let of_bpsec = self
            .bpsec
            .iter()
            .flat_map(bpsec::rules)
            .filter_map(|rule| Some((bpsec::key_file(&rule)?, "value")));
        let named = |(table, key): (Table, _)| {
            let name = table.text(key).filter(|name| !name.is_empty())?;
            Some(NamedFile { found: self.find(&table, key), table, key, name })
        };
        of_tls.chain(of_bpsec).filter_map(named).collect()
    }

    /// A config or a part of one, in which each name leads to its file from any folder.
    pub fn anchored(&self, table: &Table) -> serde_json::Value {
        let mut value = table.value().clone();
        for NamedFile { table: owner, key, found, .. } in self.named_files() {
            let place = table.way_to(&owner).and_then(|pointer| value.pointer_mut(pointer)?.get_mut(key));
            place.zip(found).into_iter().for_each(|(name, path)| *name = path.to_string_lossy().into());
        }
        value
    }

    pub(super) fn missing_files(&self) -> Vec<Defect> {
        let defect = |NamedFile { table, key, name, .. }| {
            let fate = if key == "value" {
                "HDTN does not start"
            } else {
                "TLS is off for this duct, or checks nothing"
            };
            let message =
                format!("there is no file {} here, and if the node has none either, {fate}", excerpt(&name));
            table.warning(DefectKind::MissingFile, key, message, "put it beside the config")
        };
        self.named_files().into_iter().filter(|it| it.found.is_none()).map(defect).collect()
    }
}
