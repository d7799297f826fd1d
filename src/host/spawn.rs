//! Starts a process so that it cannot outlive this one.

use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::{LazyLock, mpsc};
use std::{io, thread};

use nix::unistd::Pid;

use super::Log;
use super::leftovers::{Leftover, guard};

type Order = (Command, mpsc::Sender<io::Result<Pid>>);

/// The kernel kills a child when the thread that made it ends, so one lasting thread makes them all.
static SPAWNER: LazyLock<mpsc::Sender<Order>> = LazyLock::new(|| {
    let (orders, inbox) = mpsc::channel::<Order>();
    let _ = thread::Builder::new()
        .spawn(|| inbox.into_iter().for_each(|(command, answer)| _ = answer.send(spawn(command))));
    orders
});

fn spawn(mut command: Command) -> io::Result<Pid> {
    let mut guard = guard();
    guard.mark(&mut command);
    let pid = Pid::from_raw(command.spawn()?.id() as i32);
    guard.tell(true, Leftover::Group(pid));
    Ok(pid)
}

/// Gives the child's pid, and the other end of its standard input.
pub fn start(mut command: Command, log: &Log, dies_unaided: bool) -> io::Result<(Pid, UnixStream)> {
    if Path::new(command.get_program()).is_absolute() && Path::new(command.get_program()).is_dir() {
        log.create()?;
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let (lifeline, input) = UnixStream::pair()?;
    let output = log.create()?;
    command.stdin(OwnedFd::from(input)).stdout(output.try_clone()?).stderr(output).process_group(0);
    if !dies_unaided {
        die_with_parent(&mut command);
    }
    let (answer, inbox) = mpsc::channel();
    let _ = SPAWNER.send((command, answer));
    Ok((inbox.recv().map_err(|_| io::Error::other("no thread can be started"))??, lifeline))
}

fn die_with_parent(command: &mut Command) {
    let parent = nix::unistd::getpid();
    let arm = move || {
        nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL)?;
        // The parent may have died before the signal was asked for.
        if nix::unistd::getppid() == parent { Ok(()) } else { Err(nix::errno::Errno::ESRCH.into()) }
    };
    // SAFETY: this must run between fork and exec. It makes two system calls and allocates nothing.
    unsafe { command.pre_exec(arm) };
}
