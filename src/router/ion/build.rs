//! Compiles the adapter against the user's tree, unless the cache has it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use crate::router::Cache;
use crate::router::cache::Key;

const SOURCES: [(&str, &str); 3] = [
    ("adapter.c", include_str!("../../../ion/adapter.c")),
    ("confinement.c", include_str!("../../../ion/confinement.c")),
    ("confinement.h", include_str!("../../../ion/confinement.h")),
];
const HEADER_FOLDERS: [&str; 8] = [
    ".",
    "ici/include",
    "ici/library",
    "bpv7/include",
    "bpv7/library",
    "bpv7/library/ext",
    "bpv7/ipn",
    "bpv7/saga",
];
/// Where libtool leaves the programs and the libraries. The `ipnfw` at the top of the tree is a script.
pub const PRODUCTS: &str = ".libs";
pub const PROGRAM: &str = "ipnfw";
pub const LIBRARIES: [&str; 3] = ["libici.so.0", "libbp.so.0", "libcgr.so.0"];
const LINES_SHOWN: usize = 8;
/// The release that the adapter is written for.
const TAG: &str = "ion-open-source-4.1.3";
/// What later releases call `getOwnNodeNbr`, one of many names that they have changed.
const NEWER_NAME: &str = "getOwnFqnn";

pub struct Build {
    pub adapter: Vec<u8>,
    pub version: String,
    /// A digest of ION's code and ours.
    pub identity: Key,
}

/// All the files of the tree that run.
pub fn code(tree: &Path) -> Vec<PathBuf> {
    LIBRARIES.into_iter().chain([PROGRAM]).map(|name| tree.join(PRODUCTS).join(name)).collect()
}

impl Build {
    /// Finds or compiles the adapter. An error's text has its cause and a remedy.
    pub fn of(tree: &Path) -> Result<Self, String> {
        // First, so that nobody builds a tree only to hear this.
        if fs::read(tree.join("ici/include/ion.h"))
            .is_ok_and(|it| String::from_utf8_lossy(&it).contains(NEWER_NAME))
        {
            return Err(format!(
                "{} has a release of ION after 4.1.3, whose internals the adapter does not know; build the tag {TAG}",
                tree.display()
            ));
        }
        let code = code(tree);
        if let Some(missing) = code.iter().chain([&tree.join("Makefile")]).find(|path| !path.is_file()) {
            return Err(format!(
                "there is no {}; give the folder in which ION has been built, with its shared libraries",
                missing.display()
            ));
        }
        let unreadable = |error: io::Error| format!("cannot read ION's files in {}: {error}", tree.display());
        let definitions =
            definitions(&String::from_utf8_lossy(&fs::read(tree.join("Makefile")).map_err(unreadable)?));
        let mut key = Key::of_files(&code).map_err(unreadable)?;
        key.add(&(SOURCES, &definitions));
        let (identity, cache) =
            (key.name(), Cache::usual_folder().and_then(|folder| Cache::in_folder(folder).ok()));
        let adapter = match cache.as_ref().and_then(|cache| cache.load(&identity)) {
            Some(adapter) => adapter,
            None => {
                let adapter = compile(tree, &definitions)?;
                cache.iter().for_each(|cache| _ = cache.store(&identity, &adapter));
                adapter
            }
        };
        let name = definitions.iter().find_map(|word| word.strip_prefix("-DVNAME="));
        let version = name.map_or("ION".to_owned(), |name| name.replace("ION-OPEN-SOURCE-", "ION "));
        Ok(Self { adapter, version, identity: key })
    }
}

/// The macros with which ION was compiled, since its types depend on them.
fn definitions(makefile: &str) -> Vec<String> {
    let joined = makefile.replace("\\\n", " ");
    let is_flags =
        |line: &&str| ["AM_CFLAGS =", "CFLAGS =", "CPPFLAGS ="].iter().any(|start| line.starts_with(start));
    let words = joined.lines().filter(is_flags).flat_map(str::split_whitespace);
    words.filter(|word| word.starts_with("-D") && !word.contains('$')).map(str::to_owned).collect()
}

fn compile(tree: &Path, definitions: &[String]) -> Result<Vec<u8>, String> {
    let compiler = env::var("CC").ok().filter(|name| !name.trim().is_empty()).unwrap_or("cc".to_owned());
    let words: Vec<_> = compiler.split_whitespace().collect();
    let attempt = || {
        let folder = tempfile::Builder::new().prefix("dtn-cosim-").tempdir()?;
        SOURCES.iter().try_for_each(|(name, text)| fs::write(folder.path().join(name), text))?;
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).current_dir(folder.path());
        command
            .args(["-shared", "-fPIC", "-O2", "-fno-strict-aliasing", "-imacros", "config.h"])
            .args(definitions);
        HEADER_FOLDERS.iter().for_each(|name| _ = command.arg("-isystem").arg(tree.join(name)));
        let output = command.args(["adapter.c", "confinement.c", "-ldl", "-o", "adapter.so"]).output()?;
        Ok::<_, io::Error>(fs::read(folder.path().join("adapter.so")).map_err(|_| output.stderr))
    };
    let outcome = attempt().map_err(|error| {
        format!(
            "cannot run `{compiler}` to compile the adapter for ION: {error}; install a C compiler, or set CC"
        )
    })?;
    outcome.map_err(|said| {
        let said = String::from_utf8_lossy(&said);
        let lines: Vec<_> = said.lines().take(LINES_SHOWN).collect();
        format!(
            "the adapter does not compile against {}; it is written for the tag {TAG} with BPv7\n  | {}",
            tree.display(),
            lines.join("\n  | ")
        )
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn takes_the_macros_of_continued_lines() {
        let makefile =
            "AM_CFLAGS = -Dlinux -g \\\n\t-I. -DSBSP $(more)\nOTHER_CFLAGS = -DNO\nCFLAGS = -O2 -DA=1\n";
        assert_eq!(super::definitions(makefile), ["-Dlinux", "-DSBSP", "-DA=1"]);
    }
}
