//! Linux on x86-64: its numbers, and real system calls.

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Errno(pub usize);

pub type Outcome<T = usize> = Result<T, Errno>;

pub const ENOENT: Errno = Errno(2);
pub const ESRCH: Errno = Errno(3);
pub const EINTR: Errno = Errno(4);
pub const EBADF: Errno = Errno(9);
pub const ECHILD: Errno = Errno(10);
pub const EAGAIN: Errno = Errno(11);
pub const EPERM: Errno = Errno(1);
pub const EEXIST: Errno = Errno(17);
pub const EINVAL: Errno = Errno(22);
pub const ENOTTY: Errno = Errno(25);
pub const ENOSPC: Errno = Errno(28);
pub const ESPIPE: Errno = Errno(29);
pub const EPIPE: Errno = Errno(32);
pub const ENOSYS: Errno = Errno(38);
pub const ENOTSOCK: Errno = Errno(88);
pub const EDESTADDRREQ: Errno = Errno(89);
pub const EMSGSIZE: Errno = Errno(90);
pub const EAFNOSUPPORT: Errno = Errno(97);
pub const EADDRINUSE: Errno = Errno(98);
pub const EADDRNOTAVAIL: Errno = Errno(99);
pub const ENETUNREACH: Errno = Errno(101);
pub const EISCONN: Errno = Errno(106);
pub const ENOTCONN: Errno = Errno(107);
pub const ETIMEDOUT: Errno = Errno(110);
pub const ECONNREFUSED: Errno = Errno(111);
pub const EALREADY: Errno = Errno(114);
pub const EINPROGRESS: Errno = Errno(115);

pub const O_NONBLOCK: usize = 0o4_000;
pub const O_CLOEXEC: usize = 0o2_000_000;
pub const AT_FDCWD: usize = -100isize as usize;
pub const F_GETFD: usize = 1;
pub const F_DUPFD: usize = 0;
pub const F_DUPFD_CLOEXEC: usize = 1030;
pub const PAGE: usize = 4096;
pub const PROT_EXEC: usize = 4;
pub const READ_WRITE: usize = 3;
pub const NS_PER_S: u64 = 1_000_000_000;

pub const POLLIN: u32 = 1;
pub const POLLOUT: u32 = 4;
pub const POLLERR: u32 = 8;
pub const POLLHUP: u32 = 0x10;
pub const POLLNVAL: u32 = 0x20;
pub const POLLRDHUP: u32 = 0x2000;

pub const F_GETFL: usize = 3;

pub const SIGINT: usize = 2;
pub const SIGILL: usize = 4;
pub const SIGBUS: usize = 7;
pub const SIGFPE: usize = 8;
pub const SIGKILL: usize = 9;
pub const SIGSEGV: usize = 11;
pub const SIGPIPE: usize = 13;
pub const SIGALRM: usize = 14;
pub const SIGVTALRM: usize = 26;
pub const SIGSYS: usize = 31;

macro_rules! system_calls {
    ($($name:ident $number:literal)*) => {
        /// The numbers of system calls.
        pub mod call {
            $(pub const $name: usize = $number;)*

            pub fn name(number: usize) -> String {
                match number {
                    $($number => stringify!($name).to_ascii_lowercase(),)*
                    _ => format!("number {number}"),
                }
            }
        }
    };
}

system_calls! {
    READ 0 WRITE 1 OPEN 2 CLOSE 3 STAT 4 FSTAT 5 LSTAT 6 POLL 7 LSEEK 8 MMAP 9 MPROTECT 10 MUNMAP 11 BRK 12
    RT_SIGACTION 13 RT_SIGPROCMASK 14 IOCTL 16 PREAD 17 PWRITE 18 READV 19 WRITEV 20 ACCESS 21 PIPE 22 SELECT 23
    SCHED_YIELD 24 MREMAP 25 MSYNC 26 MADVISE 28 SHMGET 29 DUP 32 DUP2 33 PAUSE 34 NANOSLEEP 35 ALARM 37
    SETITIMER 38 GETPID 39 SOCKET 41 CONNECT 42 ACCEPT 43 SENDTO 44 RECVFROM 45 SENDMSG 46 RECVMSG 47 SHUTDOWN 48
    BIND 49 LISTEN 50 GETSOCKNAME 51 GETPEERNAME 52 SOCKETPAIR 53 SETSOCKOPT 54 GETSOCKOPT 55 CLONE 56 FORK 57
    VFORK 58 EXECVE 59 EXIT 60 WAIT4 61 KILL 62 UNAME 63 SEMGET 64 MSGGET 68 FCNTL 72 FLOCK 73 FSYNC 74
    FDATASYNC 75 TRUNCATE 76 FTRUNCATE 77 GETCWD 79 CHDIR 80 FCHDIR 81 RENAME 82 MKDIR 83 RMDIR 84 CREAT 85 LINK 86
    UNLINK 87 SYMLINK 88 READLINK 89 CHMOD 90 FCHMOD 91 CHOWN 92 FCHOWN 93 UMASK 95 GETTIMEOFDAY 96 GETRLIMIT 97
    GETRUSAGE 98 SYSINFO 99 TIMES 100 GETUID 102 GETGID 104 GETEUID 107 GETEGID 108 GETPPID 110 GETPGRP 111
    GETGROUPS 115 GETRESUID 118 GETRESGID 120 RT_SIGTIMEDWAIT 128 RT_SIGSUSPEND 130 SIGALTSTACK 131 STATFS 137
    FSTATFS 138 GETPRIORITY 140 SETPRIORITY 141 SCHED_SETPARAM 142 SCHED_GETPARAM 143 SCHED_SETSCHEDULER 144
    SCHED_GETSCHEDULER 145 SCHED_GET_PRIORITY_MAX 146 SCHED_GET_PRIORITY_MIN 147 MLOCK 149 MUNLOCK 150 PRCTL 157
    ARCH_PRCTL 158 ADJTIMEX 159 SETRLIMIT 160 GETTID 186 GETXATTR 191 LGETXATTR 192 FGETXATTR 193 TKILL 200 TIME 201
    FUTEX 202 SCHED_SETAFFINITY 203 SCHED_GETAFFINITY 204 IO_SETUP 206 EPOLL_CREATE 213 GETDENTS64 217
    SET_TID_ADDRESS 218 FADVISE 221 TIMER_CREATE 222 CLOCK_GETTIME 228 CLOCK_GETRES 229 CLOCK_NANOSLEEP 230
    EXIT_GROUP 231 EPOLL_WAIT 232 EPOLL_CTL 233 TGKILL 234 MQ_OPEN 240 INOTIFY_INIT 253 INOTIFY_ADD_WATCH 254
    OPENAT 257 MKDIRAT 258
    FCHOWNAT 260 NEWFSTATAT 262 UNLINKAT 263 RENAMEAT 264 LINKAT 265 SYMLINKAT 266 READLINKAT 267 FCHMODAT 268
    FACCESSAT 269 PSELECT 270 PPOLL 271 SET_ROBUST_LIST 273 UTIMENSAT 280 EPOLL_PWAIT 281 TIMERFD_CREATE 283
    EVENTFD 284 FALLOCATE 285 TIMERFD_SETTIME 286 TIMERFD_GETTIME 287 ACCEPT4 288 SIGNALFD 289 EVENTFD2 290
    EPOLL_CREATE1 291 DUP3 292 PIPE2 293 INOTIFY_INIT1 294 PREADV 295 PWRITEV 296 RECVMMSG 299 PRLIMIT 302
    SENDMMSG 307 GETCPU 309 RENAMEAT2 316 GETRANDOM 318 MEMFD_CREATE 319 MEMBARRIER 324 COPY_FILE_RANGE 326
    STATX 332 RSEQ 334 IO_URING_SETUP 425 CLONE3 435 CLOSE_RANGE 436 OPENAT2 437 FACCESSAT2 439 EPOLL_PWAIT2 441
    SENDFILE 40 SPLICE 275
}

/// Makes a real system call. Linux lets it through, since it is made from this library's code.
pub fn real<const N: usize>(number: usize, given: [usize; N]) -> Outcome {
    let [a, b, c, d, e, f] = std::array::from_fn(|index| given.get(index).copied().unwrap_or(0));
    let result: usize;
    // SAFETY: this is Linux's calling convention. Each caller passes the addresses that its call needs.
    unsafe {
        std::arch::asm!("syscall", inlateout("rax") number => result, in("rdi") a, in("rsi") b, in("rdx") c,
            in("r10") d, in("r8") e, in("r9") f, lateout("rcx") _, lateout("r11") _, options(nostack));
    }
    if result > 0usize.wrapping_sub(PAGE) { Err(Errno(result.wrapping_neg())) } else { Ok(result) }
}

/// New memory, at `near` if that is free.
pub fn map(near: usize, length: usize, protection: usize) -> Outcome {
    const PRIVATE_ANONYMOUS: usize = 0x22;
    real(call::MMAP, [near, length, protection, PRIVATE_ANONYMOUS, usize::MAX, 0])
}

/// The address of a value, for a real system call.
pub fn address<T: ?Sized>(value: *const T) -> usize {
    value.cast::<u8>().expose_provenance()
}
