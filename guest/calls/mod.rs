//! Answers each system call, passes it on to Linux, or refuses it by name.

mod clocks;
mod descriptors;
mod paths;
pub mod polls;
pub mod signals;
mod sockets;
pub mod threads;
mod transfers;

use crate::files::Content;
use crate::kernel::{exit, kernel, refuse};
use crate::linux::call::*;
use crate::linux::*;
use crate::memory::{self, Timespec, Timeval, answer_with};
use crate::traps::Registers;
use crate::{calls::threads::PROCESS_ID, disk, order, scheduler};
use signals::Restart;

/// HDTN makes some thousands of calls in its busiest instants.
const MOST_CALLS_IN_AN_INSTANT: u64 = 2_000_000;

/// `registers` are those of the caller, if the call has come as a signal.
#[inline(always)]
pub fn answer(number: usize, arguments: [usize; 6], registers: Option<&Registers>) -> Outcome {
    kernel().calls_in_this_instant += 1;
    if kernel().calls_in_this_instant > MOST_CALLS_IN_AN_INSTANT {
        spins(number);
    }
    order::may_switch();
    let outcome = dispatch(number, arguments, registers);
    order::may_switch();
    let _ = signals::handle_pending(Restart::Never);
    outcome
}

#[cold]
fn spins(number: usize) -> ! {
    refuse(&format!(
        "it spins: it has made {MOST_CALLS_IN_AN_INSTANT} system calls without waiting, so no time can pass. The last was {}",
        call::name(number)
    ))
}

#[inline(always)]
fn dispatch(number: usize, arguments: [usize; 6], registers: Option<&Registers>) -> Outcome {
    let [a, b, c, d, e, f] = arguments;
    let milliseconds = |count: usize| u64::try_from(count as i32).ok().map(|count| count * 1_000_000);
    let length_at = |address| memory::read_optional(address).map(Timespec::ns);
    match number {
        CLOCK_GETTIME => clocks::read(a).and_then(|ns| answer_with(b, Timespec::of_ns(ns))),
        GETTIMEOFDAY => answer_with(a, Timeval::of_ns(kernel().now)).and(answer_with(b, 0u64)),
        TIME => Ok((kernel().now / NS_PER_S) as usize).inspect(|&seconds| memory::write(a, seconds)),
        CLOCK_GETRES => answer_with(b, Timespec::of_ns(1)),
        NANOSLEEP => clocks::sleep(1, 0, a, b),
        CLOCK_NANOSLEEP => clocks::sleep(a, b, c, d),
        TIMERFD_CREATE => clocks::create_timer(a, b),
        TIMERFD_SETTIME => clocks::set_timer(a, b, memory::read_optional(c), d),
        TIMERFD_GETTIME => clocks::set_timer(a, 0, None, b),
        GETRUSAGE => answer_with(b, [0u64; 18]),
        TIMES => answer_with(a, [0u64; 4]).and(clocks::read(1)).map(|ns| (ns / 10_000_000) as usize),
        SYSINFO => clocks::system_information(a),
        GETRANDOM => Ok(kernel().fill_randomly(memory::slice(a, b))),

        POLL => polls::poll(memory::slice(a, b), milliseconds(c)),
        PPOLL => signals::with_mask(d, || polls::poll(memory::slice(a, b), length_at(c))),
        SELECT => polls::select::<1_000>(a, [b, c, d], e),
        PSELECT => {
            signals::with_mask(memory::read_optional(f).unwrap_or(0), || polls::select::<1>(a, [b, c, d], e))
        }
        EPOLL_CREATE => kernel().open(Content::Epoll(Vec::new()), 0),
        EPOLL_CREATE1 => kernel().open(Content::Epoll(Vec::new()), a),
        EPOLL_CTL => polls::control(a, b, c, d),
        EPOLL_WAIT => polls::collect(a, b, c, milliseconds(d)),
        EPOLL_PWAIT => signals::with_mask(e, || polls::collect(a, b, c, milliseconds(d))),
        EPOLL_PWAIT2 => signals::with_mask(e, || polls::collect(a, b, c, length_at(d))),
        EVENTFD => kernel().open(Content::Counter { value: a as u32 as u64, is_semaphore: false }, 0),
        EVENTFD2 => kernel().open(Content::Counter { value: a as u32 as u64, is_semaphore: b & 1 != 0 }, b),

        READ | WRITE => transfers::transfer(number, arguments, &[[b, c]]),
        READV | WRITEV => transfers::transfer(number, arguments, memory::slice(b, c as u32 as usize)),
        SENDTO => transfers::send(a, &[[b, c]], d, e),
        RECVFROM => transfers::receive(a, &[[b, c]], d, [e, f]).map(|received| received.0),
        SENDMSG => transfers::send_message(a, b, c),
        RECVMSG => transfers::receive_message(a, b, c),
        SENDMMSG | RECVMMSG => transfers::each_message(number, a, b, c, d),
        _ => dispatch_rare(number, arguments, registers),
    }
}

#[inline(never)]
fn dispatch_rare(number: usize, arguments: [usize; 6], registers: Option<&Registers>) -> Outcome {
    let [a, b, c, d, e, f] = arguments;
    match number {
        FUTEX => threads::futex(a, b, c as u32, d, e, f as u32),
        CLONE => threads::clone(arguments, registers),
        FORK | VFORK => threads::refuse_a_process(),
        EXECVE => threads::exec(a, b, c),
        EXIT => threads::end(a),
        EXIT_GROUP => exit(a),
        SCHED_YIELD => {
            scheduler::yield_now();
            Ok(0)
        }
        GETPID | GETPGRP => Ok(PROCESS_ID),
        GETPPID => Ok(1),
        GETTID => Ok(kernel().threads.current().id),
        SET_TID_ADDRESS => {
            kernel().threads.current().cleared_at_exit = a;
            Ok(kernel().threads.current().id)
        }
        PRCTL => threads::control(arguments),
        GETCPU => answer_with(a, 0u32).and(answer_with(b, 0u32)),
        SCHED_GETAFFINITY => answer_with(c, 1u64).and(Ok(size_of::<u64>())),
        SCHED_GETPARAM => answer_with(b, 0u32),
        WAIT4 => Err(ECHILD),

        RT_SIGACTION => signals::set_action(a, b, c),
        RT_SIGPROCMASK => signals::set_mask(a, b, c),
        RT_SIGTIMEDWAIT => signals::take(memory::read(a), b, memory::read_optional(c).map(Timespec::ns)),
        RT_SIGSUSPEND => signals::with_mask(a, signals::pause),
        PAUSE => signals::pause(),
        SIGALTSTACK => answer_with(b, [0, signals::SS_DISABLE, 0]),
        KILL => signals::kill(a, b),
        TKILL => signals::kill_thread(a, b),
        TGKILL => signals::kill_thread(b, c),
        ALARM => Ok(signals::set_alarm(a as u32 as u64 * NS_PER_S, 0)[1].div_ceil(NS_PER_S) as usize),
        SETITIMER if a as u32 == 0 => signals::set_interval_timer(b, c),

        OPEN => paths::open([AT_FDCWD, a, b, c]),
        OPENAT => paths::open([a, b, c, d]),
        STAT | FSTAT | LSTAT | NEWFSTATAT | STATX => paths::status(number, arguments),
        CLOSE => descriptors::close(a as u32 as usize),
        DUP | DUP2 | DUP3 => descriptors::duplicate(number, arguments),
        FCNTL => descriptors::control(arguments),
        IOCTL => descriptors::control_device(arguments),
        FLOCK => descriptors::lock(a, b),
        LSEEK | PREAD | PWRITE | PREADV | PWRITEV if kernel().files.simulated(a).is_some() => Err(ESPIPE),
        PWRITE => disk::reserve(a, Some(d), c).and_then(|()| real(number, arguments)),
        PWRITEV => disk::reserve(a, Some(d), transfers::length_of(memory::slice(b, c)))
            .and_then(|()| real(number, arguments)),
        // HDTN's file sender opens one even if it is to watch nothing, and then it is never readable.
        INOTIFY_INIT => kernel().open(Content::Counter { value: 0, is_semaphore: false }, 0),
        INOTIFY_INIT1 => kernel().open(Content::Counter { value: 0, is_semaphore: false }, a),
        PIPE => sockets::pair(a, 0),
        PIPE2 => sockets::pair(a, b),
        MMAP => paths::map(arguments),

        SOCKET => sockets::open(a, b),
        SOCKETPAIR if b & 0xF == sockets::SOCK_STREAM => sockets::pair(d, b),
        BIND => sockets::bind(a, b),
        LISTEN => sockets::listen(a),
        ACCEPT => sockets::accept(a, [b, c], 0),
        ACCEPT4 => sockets::accept(a, [b, c], d),
        CONNECT => sockets::connect(a, b),
        SHUTDOWN => sockets::shut_down(a, b),
        GETSOCKNAME | GETPEERNAME => sockets::name(a, [b, c], number == GETPEERNAME),
        SETSOCKOPT => sockets::set_option(a, [b as u32, c as u32], memory::slice(d, e as u32 as usize)),
        GETSOCKOPT => sockets::option(a, [b as u32, c as u32], [d, e]),

        // These would tune how Linux runs threads, or make writes outlast the machine.
        SET_ROBUST_LIST | RSEQ | MEMBARRIER | SCHED_SETAFFINITY | SCHED_SETPARAM | SCHED_SETSCHEDULER
        | SCHED_GETSCHEDULER | SETPRIORITY | FSYNC | FDATASYNC => Ok(0),
        // A program must be ready for a Linux that lacks these, and then does the same in another way.
        CLONE3 | CLOSE_RANGE | OPENAT2 | IO_URING_SETUP | COPY_FILE_RANGE | SENDFILE | SPLICE => Err(ENOSYS),
        // These neither wait nor tell the time.
        LSEEK
        | PREAD
        | PREADV
        | MPROTECT
        | MUNMAP
        | BRK
        | MREMAP
        | MSYNC
        | MADVISE
        | MLOCK
        | MUNLOCK
        | MEMFD_CREATE
        | ACCESS
        | FACCESSAT
        | FACCESSAT2
        | CREAT
        | TRUNCATE
        | FTRUNCATE
        | FALLOCATE
        | FADVISE
        | GETCWD
        | CHDIR
        | FCHDIR
        | GETDENTS64
        | RENAME
        | RENAMEAT
        | RENAMEAT2
        | MKDIR
        | MKDIRAT
        | RMDIR
        | LINK
        | LINKAT
        | UNLINK
        | UNLINKAT
        | SYMLINK
        | SYMLINKAT
        | READLINK
        | READLINKAT
        | CHMOD
        | FCHMOD
        | FCHMODAT
        | CHOWN
        | FCHOWN
        | FCHOWNAT
        | UMASK
        | UTIMENSAT
        | STATFS
        | FSTATFS
        | GETXATTR
        | LGETXATTR
        | FGETXATTR
        | UNAME
        | GETUID
        | GETGID
        | GETEUID
        | GETEGID
        | GETGROUPS
        | GETRESUID
        | GETRESGID
        | GETRLIMIT
        | SETRLIMIT
        | GETPRIORITY
        | SCHED_GET_PRIORITY_MAX
        | SCHED_GET_PRIORITY_MIN => real(number, arguments),
        PRLIMIT => real(number, [0, b, c, d]),
        ADJTIMEX | TIMER_CREATE | SETITIMER => refuse(&format!(
            "it uses a clock that is not simulated, by the system call {}",
            call::name(number)
        )),
        SEMGET | SHMGET | MSGGET | MQ_OPEN | INOTIFY_ADD_WATCH | IO_SETUP | SIGNALFD => refuse(&format!(
            "it could block where that cannot be seen, after the system call {}",
            call::name(number)
        )),
        _ => refuse(&format!("it makes a system call that is not simulated: {}", call::name(number))),
    }
}
