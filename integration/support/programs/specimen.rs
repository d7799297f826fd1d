//! Small threaded programs for the simulated host, sound and unsound. The first argument chooses one.

use std::arch::x86_64::{_rdrand64_step, _rdtsc};
use std::collections::HashSet;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Condvar, Mutex, mpsc};
use std::time::{Duration, Instant, SystemTime};
use std::{env, fs, thread};

use nix::libc;

const HOUR: Duration = Duration::from_secs(3_600);

fn unix_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap()
}

fn port(variable: &str) -> (&'static str, u16) {
    ("127.0.0.1", env::var(variable).unwrap().parse().unwrap())
}

/// Each kind of wait lasts an hour.
fn waits() {
    let timed = |name: &str, wait: &dyn Fn()| {
        let (start, unix_start) = (Instant::now(), unix_time());
        wait();
        println!("{name} took {:?} and {:?}", start.elapsed(), unix_time() - unix_start);
    };
    println!("began at {:?}", unix_time());
    timed("sleep", &|| thread::sleep(HOUR));
    timed("channel", &|| {
        _ = mpsc::channel::<()>().1.recv_timeout(Duration::ZERO).map_err(|_| thread::park_timeout(HOUR))
    });
    timed("condition", &|| drop(Condvar::new().wait_timeout(Mutex::new(()).lock().unwrap(), HOUR)));
    timed("join", &|| thread::spawn(|| thread::sleep(HOUR)).join().unwrap());
    timed("poll", &|| _ = nix::poll::poll(&mut [], nix::poll::PollTimeout::try_from(HOUR).unwrap()));
    timed("socket", &|| {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(HOUR)).and_then(|()| socket.recv(&mut [0])).unwrap_err();
    });
    timed("tokio", &|| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async { tokio::time::sleep(HOUR).await });
    });
    timed("alarm", &|| {
        let mut signals = signal_hook::iterator::Signals::new([libc::SIGALRM]).unwrap();
        nix::unistd::alarm::set(3_600);
        signals.forever().next();
    });
    // SAFETY: `timespec_get` only fills the time, which is plain numbers. It reads the clock inside the C library.
    let inside = unsafe {
        unsafe extern "C" {
            fn timespec_get(time: &mut libc::timespec, base: i32) -> i32;
        }
        let mut time = std::mem::zeroed();
        (timespec_get(&mut time, 1), time).1
    };
    println!("ended at {}", inside.tv_sec);
}

/// Prints all that would differ between two real runs.
fn chance() {
    let (order, barrier) = (Mutex::new(Vec::new()), Barrier::new(8));
    thread::scope(|scope| {
        for number in 0..8 {
            let (order, barrier) = (&order, &barrier);
            scope.spawn(move || {
                barrier.wait();
                (0..100).for_each(|_| (order.lock().unwrap().push(number), thread::yield_now()).0)
            });
        }
    });
    let (mut device, mut drawn) = ([0; 8], 0);
    fs::File::open("/dev/urandom").unwrap().read_exact(&mut device).unwrap();
    // SAFETY: every processor that runs the tests has these two instructions.
    let (has_drawn, counter) = unsafe { (_rdrand64_step(&mut drawn), _rdtsc()) };
    fs::write("note", "").unwrap();
    println!("order {order:?}\nprocess {} at {:p} and {:p}", std::process::id(), &order, Box::new(0));
    println!("counter {counter}\nwritten {:?}", fs::metadata("note").unwrap().modified());
    println!("device {device:?}\nrdrand {has_drawn} {drawn}\ngetrandom {:?}", getrandom::u64());
    println!("hashes {:?}", HashSet::<u8>::from_iter(0..20));
}

/// Counts what it is sent, and answers with that count.
fn server() {
    let (mut stream, _) = TcpListener::bind("0.0.0.0:7000").unwrap().accept().unwrap();
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    write!(stream, "{} bytes add up to {}", bytes.len(), bytes.iter().map(|&it| u64::from(it)).sum::<u64>())
        .unwrap();
}

fn client(address: &str) {
    let talk = |mut stream: TcpStream| {
        stream.write_all(&vec![3; 5_000_000])?;
        stream.shutdown(Shutdown::Write)?;
        std::io::read_to_string(stream)
    };
    println!("{:?}", TcpStream::connect(address).and_then(talk).map_err(|error| error.kind()));
}

/// Sends three bundles a second apart, from ipn:DTN_NODE.5 to ipn:NODE.SERVICE.
fn source(node: u8, service: u8, length: u32) {
    let mut stream = TcpStream::connect(port("DTN_SEND_PORT")).unwrap();
    let own = env::var("DTN_NODE").unwrap().parse().unwrap();
    for sequence in 1..=3 {
        let primary = [6, 0x10, 12, node, service, own, 5, 0, 0, 0, 0, 0, sequence, 100, 0];
        let digits =
            [14, 7, 0].map(|shift| (length >> shift) as u8 & 0x7F | if shift > 0 { 0x80 } else { 0 });
        let digits = Vec::from_iter(digits.into_iter().skip_while(|&it| it == 0x80));
        let bundle = [&primary[..], &[1, 8], &digits, &vec![b'x'; length as usize]].concat();
        stream.write_all(&[&(bundle.len() as u32).to_be_bytes(), &bundle[..]].concat()).unwrap();
        thread::sleep(Duration::from_secs(1));
    }
}

/// Counts bundles until it is interrupted, and then writes the count to a file.
fn sink() {
    let (listener, count) = (TcpListener::bind(port("DTN_RECEIVE_PORT")).unwrap(), Arc::new(Mutex::new(0)));
    let counted = count.clone();
    thread::spawn(move || {
        let (mut stream, mut length) = (listener.accept().unwrap().0, [0; 4]);
        while stream.read_exact(&mut length).is_ok() {
            stream.read_exact(&mut vec![0; u32::from_be_bytes(length) as usize]).unwrap();
            *counted.lock().unwrap() += 1;
        }
    });
    signal_hook::iterator::Signals::new([libc::SIGINT]).unwrap().forever().next();
    println!("got {} bundles", count.lock().unwrap());
    fs::write("count.txt", count.lock().unwrap().to_string()).unwrap();
}

fn spin_on_a_flag() {
    static IS_SET: AtomicBool = AtomicBool::new(false);
    thread::spawn(|| IS_SET.store(true, Relaxed));
    while !IS_SET.load(Relaxed) {
        std::hint::spin_loop();
    }
}

fn main() {
    let words = Vec::from_iter(env::args().skip(1));
    match Vec::from_iter(words.iter().map(String::as_str))[..] {
        ["waits"] => waits(),
        ["chance"] => chance(),
        ["server"] => server(),
        ["client", address] => client(address),
        ["source", node, service] => source(node.parse().unwrap(), service.parse().unwrap(), 5),
        ["large-source", node] => source(node.parse().unwrap(), 7, 70_000),

        ["sink"] => sink(),
        ["read", path] => println!("{}", fs::read_to_string(path).unwrap()),
        ["write", path] => fs::write(path, "changed").unwrap(),
        ["exit", code] => std::process::exit(code.parse().unwrap()),
        ["abort"] => std::process::abort(),
        ["sleep"] => thread::sleep(Duration::MAX),
        ["spin-on-a-flag"] => spin_on_a_flag(),
        ["spin-on-the-clock"] => {
            std::iter::repeat(Instant::now()).take_while(|it| it.elapsed() < HOUR).for_each(drop)
        }
        ["count-for-ever"] => (0..u64::MAX).for_each(|count| _ = std::hint::black_box(count)),
        ["fork"] => drop(std::process::Command::new("/bin/true").status()),
        _ => panic!("there is no such specimen"),
    }
}
