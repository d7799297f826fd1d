//! A library that makes a real router keep time as a branch might. `$OTHER_CLOCK` says how.
//!
//! All of its `unsafe` comes from replacing and calling C functions.

use std::sync::{Condvar, Mutex, Once};
use std::time::{Duration, Instant, SystemTime};
use std::{env, fs, thread};

use nix::libc;
use nix::sys::select::select;
use nix::sys::time::{TimeSpec, TimeVal};

const WAIT: Duration = Duration::from_secs(3);
/// Simulated time 0.
const EPOCH: Duration = Duration::from_secs(2_051_222_400);

fn system_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap()
}

fn uptime() -> Duration {
    let text = fs::read_to_string("/proc/uptime").unwrap();
    Duration::from_secs_f64(text.split(' ').next().unwrap().parse().unwrap())
}

fn deadline() -> TimeSpec {
    (system_time() + WAIT).into()
}

fn wait_for_a_semaphore() {
    // SAFETY: the semaphore is initialised before it is used, and both pointers are to live values.
    unsafe {
        let mut semaphore = std::mem::zeroed();
        libc::sem_init(&mut semaphore, 0, 0);
        libc::sem_timedwait(&mut semaphore, deadline().as_ref());
    }
}

fn wait_for_a_condition() {
    let (mut condition, mut mutex) = (libc::PTHREAD_COND_INITIALIZER, libc::PTHREAD_MUTEX_INITIALIZER);
    // SAFETY: the mutex is held during the wait, and all pointers are to live values.
    unsafe {
        libc::pthread_mutex_lock(&mut mutex);
        libc::pthread_cond_timedwait(&mut condition, &mut mutex, deadline().as_ref());
    }
}

/// Waits in each way in a thread of its own, and logs how long that took by both kinds of clock.
fn wait_in_every_way() {
    let ways: [(&str, fn()); 6] = [
        ("sleep", || thread::sleep(WAIT)),
        ("futex", || drop(Condvar::new().wait_timeout(Mutex::new(()).lock().unwrap(), WAIT))),
        ("poll", || _ = nix::poll::poll(&mut [], WAIT.as_millis() as u16)),
        ("select", || _ = select(0, None, None, None, &mut TimeVal::new(WAIT.as_secs() as _, 0))),
        ("semaphore", wait_for_a_semaphore),
        ("condition", wait_for_a_condition),
    ];
    for (name, wait) in ways {
        thread::spawn(move || {
            let start = Instant::now();
            wait();
            // One write, so that the threads' lines stay whole.
            let line = format!("{name} took {:?} until {:?}\n", start.elapsed(), system_time() - EPOCH);
            eprint!("{line}");
        });
    }
}

// SAFETY: it has the signature of the C function that it replaces.
#[unsafe(no_mangle)]
extern "C" fn gettimeofday(time: &mut libc::timeval, _zone: usize) -> libc::c_int {
    static STARTED: Once = Once::new();
    let mut now = system_time();
    match &*env::var("OTHER_CLOCK").unwrap_or_default() {
        "uptime" => now = EPOCH + uptime(),
        "waits" if now > EPOCH => STARTED.call_once(wait_in_every_way),
        "alarm" => _ = nix::unistd::alarm::set(1_000),
        _ => {}
    }
    (time.tv_sec, time.tv_usec) = (now.as_secs() as _, now.subsec_micros().into());
    0
}
