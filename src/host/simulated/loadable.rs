//! Tells whether the loader will put our library into a program. Without it, the program would run unconfined.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use elf::endian::AnyEndian;
use elf::{ElfStream, abi};

use crate::host::Fault;

/// Linux follows so many interpreters of scripts.
const MOST_INTERPRETERS: usize = 4;
const GLIBC_LOADER: &[u8] = b"ld-linux-x86-64.so";
const SET_USER: u32 = 0o4_000;
const SET_GROUP: u32 = 0o2_000;

pub fn check_loadable(program: &Path) -> Result<(), Fault> {
    let mut path = program.to_owned();
    for _ in 0..=MOST_INTERPRETERS {
        let unreadable = |error| Fault::Unstarted(path.display().to_string(), error);
        let refuse = |cause| Err(Fault::Unsimulable(format!("{} {cause}", path.display())));
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return refuse("is not a file");
        }
        let (mut start, mode) = (Vec::new(), metadata.permissions().mode());
        let mut file = File::open(&path).map_err(unreadable)?;
        (&mut file).take(4_096).read_to_end(&mut start).map_err(unreadable)?;
        if let Some(line) = start.strip_prefix(b"#!") {
            path = String::from_utf8_lossy(line).split_whitespace().next().unwrap_or_default().into();
            continue;
        }
        let Some(elf) = ElfStream::<AnyEndian, _>::open_stream(file)
            .ok()
            .filter(|it| it.ehdr.e_machine == abi::EM_X86_64)
        else {
            return refuse("is neither a program for x86-64 nor a script that begins with #!");
        };
        let Some(loader) = elf.segments().iter().find(|segment| segment.p_type == abi::PT_INTERP) else {
            return refuse("is linked statically; link it dynamically");
        };
        // A tool that has changed the loader may have moved its name far into the file.
        let loader = start.get(loader.p_offset as usize..(loader.p_offset + loader.p_filesz) as usize);
        let changes_identity = (mode & SET_USER != 0 && metadata.uid() != nix::unistd::getuid().as_raw())
            || (mode & SET_GROUP != 0 && metadata.gid() != nix::unistd::getgid().as_raw());
        return match loader {
            Some(name) if memchr::memmem::find(name, GLIBC_LOADER).is_none() => {
                refuse("is not linked with glibc")
            }
            _ if changes_identity => {
                refuse("runs as another user or group, and the loader adds nothing to such a program")
            }
            _ => Ok(()),
        };
    }
    Err(Fault::Unsimulable(format!("{} has too many interpreters", program.display())))
}
