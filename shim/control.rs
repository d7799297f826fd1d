//! The connection to the harness.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::contract::{CONTROL_SOCKET, FOLDER_VARIABLE};
use crate::{libc, state};

/// The folder of this router's sockets. The first call connects to the harness, so a wrapper
/// script, which inherits the shim but opens no ZeroMQ socket, never does.
pub fn socket_folder() -> &'static PathBuf {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        connect().unwrap_or_else(|error| {
            let _ = writeln!(io::stderr(), "dtn-cosim clock: no harness: {error}");
            std::process::abort()
        })
    })
}

fn connect() -> io::Result<PathBuf> {
    let folder = PathBuf::from(std::env::var_os(FOLDER_VARIABLE).ok_or(io::ErrorKind::NotFound)?);
    let control = UnixStream::connect(folder.join(CONTROL_SOCKET))?;
    state::lock().control = Some(control.try_clone()?);
    std::thread::Builder::new().spawn(|| follow_harness(control))?;
    Ok(folder)
}

fn follow_harness(mut control: UnixStream) {
    let mut now_ns = [0; 8];
    while control.read_exact(&mut now_ns).is_ok() {
        state::lock().advance_to(u64::from_le_bytes(now_ns));
    }
    // The harness is gone. Pid 0 is the process group that it made for this router.
    libc::kill(0, libc::SIGKILL);
}
