//! HDTN listens on every interface, so an emulation gets a network of its own that has only loopback.

use std::io;

use crate::input::Problem;

/// For this whole process and all that it starts. It must be called while there is only one thread.
pub fn enter_private_network() -> Result<(), Problem> {
    enter().map_err(|error| {
        let remedy = "allow unprivileged user namespaces, as docs/emulate.md describes; --export needs none";
        Problem::new("emulate", format!("cannot make a private network for the nodes: {error}"), remedy)
    })
}

#[cfg(target_os = "linux")]
fn enter() -> io::Result<()> {
    use std::os::fd::AsRawFd;

    use nix::libc;
    use nix::sched::{CloneFlags, unshare};

    // Root would lose its rights over other users' files in a user namespace, and needs none.
    if unshare(CloneFlags::CLONE_NEWNET).is_err() {
        let (user, group) = (nix::unistd::geteuid(), nix::unistd::getegid());
        unshare(CloneFlags::CLONE_NEWUSER | CloneFlags::CLONE_NEWNET)?;
        std::fs::write("/proc/self/setgroups", "deny")?;
        std::fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
        std::fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
    }
    let socket = std::os::unix::net::UnixDatagram::unbound()?;
    // SAFETY: only an ioctl brings an interface up. `ifreq` is plain numbers, for which zero is valid,
    // its name stays NUL-terminated, and it outlives the call.
    let status = unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name[..2].copy_from_slice(&b"lo".map(|byte| byte as libc::c_char));
        request.ifr_ifru.ifru_flags =
            (libc::IFF_UP | libc::IFF_LOOPBACK | libc::IFF_RUNNING) as libc::c_short;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request)
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(not(target_os = "linux"))]
fn enter() -> io::Result<()> {
    Err(io::Error::other("only Linux has network namespaces"))
}

/// How many datagrams the kernel has dropped in this network because a socket's buffer was full.
pub fn datagrams_dropped() -> u64 {
    let counters = std::fs::read_to_string("/proc/self/net/snmp").unwrap_or_default();
    let mut rows = counters.lines().filter(|line| line.starts_with("Udp:")).map(str::split_whitespace);
    let mut columns = rows.next().into_iter().flatten().zip(rows.next().into_iter().flatten());
    columns.find(|(name, _)| *name == "RcvbufErrors").and_then(|(_, count)| count.parse().ok()).unwrap_or(0)
}
