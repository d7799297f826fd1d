//! A network that has only loopback, for children that would listen on every interface.
//!
//! This process stays outside, and with its threads it could not even enter a user namespace. So each step inside is
//! taken by a short-lived fork, which hands back the descriptors that it has opened.

use std::fs::{self, File};
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;

use nix::libc;
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};

/// The namespaces, in the order in which they are entered. They last as long as any clone.
#[derive(Clone)]
pub struct PrivateNetwork(Arc<[OwnedFd]>);

impl PrivateNetwork {
    pub fn new() -> io::Result<Self> {
        opened_by_fork(make_namespaces).map(|namespaces| Self(namespaces.into()))
    }

    /// Has the command's process start inside.
    pub fn confine(&self, command: &mut Command) {
        let network = self.clone();
        // SAFETY: a namespace must be entered between fork and exec. That takes only system calls.
        unsafe { command.pre_exec(move || enter(&network.0)) };
    }

    /// Makes a socket inside, which this process can then use like any other.
    pub fn open<T: From<OwnedFd> + Into<OwnedFd>>(
        &self,
        open: impl Fn() -> io::Result<T> + Send + Sync + 'static,
    ) -> io::Result<T> {
        let network = self.clone();
        let mut opened = opened_by_fork(move || enter(&network.0).and_then(|()| Ok(vec![open()?.into()])))?;
        opened.pop().map(T::from).ok_or(io::ErrorKind::UnexpectedEof.into())
    }
}

fn opened_by_fork(
    open: impl Fn() -> io::Result<Vec<OwnedFd>> + Send + Sync + 'static,
) -> io::Result<Vec<OwnedFd>> {
    let (ours, theirs) = UnixDatagram::pair()?;
    let hand_back = move || {
        let opened = open()?;
        let numbers = Vec::from_iter(opened.iter().map(AsRawFd::as_raw_fd));
        let rights = [ControlMessage::ScmRights(&numbers)];
        sendmsg::<()>(theirs.as_raw_fd(), &[IoSlice::new(&[0])], &rights, MsgFlags::empty(), None)?;
        // SAFETY: the fork must end without running this program's exit handlers.
        unsafe { libc::_exit(0) }
    };
    let mut fork = Command::new("/");
    // SAFETY: only a fork has a single thread. It takes no lock but the allocator's, which libc makes safe after a fork.
    unsafe { fork.pre_exec(hand_back) }.spawn()?.wait()?;
    let (mut byte, mut space) = ([0], nix::cmsg_space!([RawFd; 2]));
    let mut parts = [IoSliceMut::new(&mut byte)];
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_CMSG_CLOEXEC;
    let message = recvmsg::<()>(ours.as_raw_fd(), &mut parts, Some(&mut space), flags)?;
    let Some(ControlMessageOwned::ScmRights(numbers)) = message.cmsgs()?.next() else {
        return Ok(Vec::new());
    };
    // SAFETY: the kernel has just made these descriptors, and nothing else owns them.
    Ok(numbers.into_iter().map(|number| unsafe { OwnedFd::from_raw_fd(number) }).collect())
}

fn enter(namespaces: &[OwnedFd]) -> io::Result<()> {
    Ok(namespaces.iter().try_for_each(|namespace| setns(namespace, CloneFlags::empty()))?)
}

fn make_namespaces() -> io::Result<Vec<OwnedFd>> {
    let mut namespaces = Vec::new();
    // Root would lose its rights over other users' files in a user namespace, and needs none.
    if unshare(CloneFlags::CLONE_NEWNET).is_err() {
        let (user, group) = (nix::unistd::geteuid(), nix::unistd::getegid());
        unshare(CloneFlags::CLONE_NEWUSER | CloneFlags::CLONE_NEWNET)?;
        fs::write("/proc/self/setgroups", "deny")?;
        fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
        fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
        namespaces.push(File::open("/proc/self/ns/user")?.into());
    }
    namespaces.push(File::open("/proc/self/ns/net")?.into());
    let socket = UnixDatagram::unbound()?;
    // SAFETY: only an ioctl brings an interface up. `ifreq` is plain numbers, for which zero is valid,
    // its name stays NUL-terminated, and it outlives the call.
    let status = unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name[..2].copy_from_slice(&b"lo".map(|byte| byte as libc::c_char));
        request.ifr_ifru.ifru_flags =
            (libc::IFF_UP | libc::IFF_LOOPBACK | libc::IFF_RUNNING) as libc::c_short;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request)
    };
    if status == 0 { Ok(namespaces) } else { Err(io::Error::last_os_error()) }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_socket_inside_is_reached_only_from_inside_and_this_process_stays_outside() {
        let own_network = || fs::read_link("/proc/thread-self/ns/net").unwrap();
        let (before, Ok(network)) = (own_network(), PrivateNetwork::new()) else {
            return crate::testing::announce_skip("this system forbids network namespaces");
        };
        let outside = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let address = outside.local_addr().unwrap();
        assert!(network.open(move || TcpStream::connect(address)).is_err());
        let inside = network.open(move || TcpListener::bind(address)).unwrap();
        let stream = network.open(move || TcpStream::connect(address)).unwrap();
        assert_eq!(inside.accept().unwrap().1, stream.local_addr().unwrap());
        assert_eq!(own_network(), before);
    }
}
