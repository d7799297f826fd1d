//! Generates the protocol's types and compiles the clock shim that the program embeds.

use std::env;
use std::error::Error;
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    println!("cargo::rerun-if-changed=shim");
    prost_build::compile_fds(protox::compile(["router.proto"], ["proto"])?)?;
    compile_shim()
}

fn compile_shim() -> Result<(), Box<dyn Error>> {
    let library = PathBuf::from(env::var("OUT_DIR")?).join("clock.so");
    let target = env::var("TARGET")?;
    if !target.ends_with("-linux-gnu") {
        // The HDTN back end takes an empty shim to mean an unsupported platform.
        return Ok(std::fs::write(library, [])?);
    }
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc
        .args(["shim/lib.rs", "--crate-name=clock", "--crate-type=cdylib"])
        .args(["--edition=2024", "-Copt-level=2", "-Cpanic=abort"])
        .args(["-Clto", "-Cstrip=symbols", "--target", &target, "-o"])
        .arg(library);
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    if !rustc.status()?.success() {
        return Err("the clock shim did not compile".into());
    }
    Ok(())
}
