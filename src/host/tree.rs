//! Lists and copies the files of a folder.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The regular files at any depth, by their paths from `folder`, in order. Links are not followed.
pub fn files_under(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut files, mut open) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(inner) = open.pop() {
        for entry in fs::read_dir(folder.join(&inner))? {
            let entry = entry?;
            match entry.file_type()? {
                kind if kind.is_dir() => open.push(inner.join(entry.file_name())),
                kind if kind.is_file() => files.push(inner.join(entry.file_name())),
                _ => {}
            }
        }
    }
    files.sort();
    Ok(files)
}

/// Copies a file, or a folder's regular files, and makes the folders that lead to `to`.
pub fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        fs::create_dir_all(to)?;
        return files_under(from)?.iter().try_for_each(|file| copy_tree(&from.join(file), &to.join(file)));
    }
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::copy(from, to).map(drop)
}
