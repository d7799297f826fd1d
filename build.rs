//! Generates the protocol's types, compiles the libraries that the program embeds, and digests the source.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use elf::ElfBytes;
use elf::abi::{DF_1_INITFIRST, DT_FLAGS_1};
use elf::endian::LittleEndian;
use sha2::{Digest, Sha256};

fn main() -> Result<(), Box<dyn Error>> {
    // Cached answers hold only for the very source that got them, so no file can be forgotten.
    let mut source = Sha256::new();
    for folder in ["src", "shim", "guest", "proto", "ion"] {
        println!("cargo::rerun-if-changed={folder}");
        digest(Path::new(folder), &mut source)?;
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("source.sha256"), source.finalize())?;
    prost_build::Config::new()
        .message_attribute(".", "#[derive(serde::Serialize, serde::Deserialize)] #[serde(default)]")
        .compile_fds(protox::compile(["router.proto"], ["proto"])?)?;
    compile_library("shim", "-linux-gnu", &out.join("clock.so"))?;
    compile_library("guest", "x86_64-unknown-linux-gnu", &out.join("guest.so"))?;
    initialise_first(&out.join("guest.so"))
}

/// The guest must take over before the constructors of other libraries read a clock or start a thread.
/// This sets the flag of `-z initfirst`, which the linker of the release files lacks.
fn initialise_first(library: &Path) -> Result<(), Box<dyn Error>> {
    const ENTRY_BYTES: usize = 16;
    let mut bytes = fs::read(library)?;
    if bytes.is_empty() {
        return Ok(());
    }
    let file = ElfBytes::<LittleEndian>::minimal_parse(&bytes)?;
    let table = file.section_header_by_name(".dynamic")?.ok_or("the guest has no dynamic section")?;
    let flags = file.dynamic()?.and_then(|it| it.iter().position(|entry| entry.d_tag == DT_FLAGS_1));
    let entry = table.sh_offset as usize + flags.ok_or("the guest has no flags")? * ENTRY_BYTES;
    bytes[entry + ENTRY_BYTES / 2] |= DF_1_INITFIRST as u8;
    Ok(fs::write(library, bytes)?)
}

fn digest(path: &Path, hash: &mut Sha256) -> io::Result<()> {
    if !path.is_dir() {
        // An editor's lock may be a link to nothing.
        let content = if path.exists() { fs::read(path)? } else { Vec::new() };
        hash.update(Sha256::digest(content));
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| digest(entry, hash))
}

/// Compiles a library that is preloaded into other programs, for the targets whose names end in `supported`.
fn compile_library(folder: &str, supported: &str, library: &Path) -> Result<(), Box<dyn Error>> {
    let target = env::var("TARGET")?;
    if !target.ends_with(supported) {
        // An empty library stands for an unsupported platform.
        return Ok(fs::write(library, [])?);
    }
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc
        .args([&format!("{folder}/lib.rs"), "--crate-name", folder, "--crate-type=cdylib"])
        .args(["--edition=2024", "-Copt-level=2", "-Cpanic=abort"])
        .args(["-Clto", "-Cstrip=symbols", "--target", &target, "-o"])
        .arg(library);
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    if !rustc.status()?.success() {
        return Err(format!("the library in {folder}/ did not compile").into());
    }
    Ok(())
}
