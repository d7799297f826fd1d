//! What a simulated program and the harness say to each other. Both compile this file.
//!
//! They take turns. The harness sends what has come for the program, and then [`Message::Run`]. The program
//! runs, sends what it has put out, and then [`Message::Idle`]. Each message carries a time, in Unix nanoseconds.
#![allow(dead_code, reason = "each side uses its own half")]

pub const NEVER: u64 = u64::MAX;
/// The time that a message takes to reach a program. Two real nodes on one machine are about this far apart.
/// Programs can also run this far ahead of one another.
pub const LATENCY_NS: u64 = 500_000;
/// The bytes of a stream that may be on their way or unread.
pub const WINDOW: u64 = 256 << 10;
/// The mark of the numbers that the harness gives to streams. A program numbers those that it opens.
pub const OPENED_BY_THE_HARNESS: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protocol {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Setup {
    pub seed: u64,
    pub first_port: u16,
    /// The CPU time that the program may use without one system call.
    pub patience_ms: u64,
    /// The seed of the order of threads. With none, they take turns.
    pub thread_order: Option<u64>,
    /// By how many bytes its files may grow.
    pub disk_left: Option<u64>,
    /// How long each write to a file takes.
    pub disk_delay: Option<u64>,
    /// When it is to wait for a debugger. With any such time, it also waits where it fails.
    pub halt: Option<u64>,
}

impl Setup {
    fn encode_options(&self) -> Vec<u8> {
        let options = [self.thread_order, self.disk_left, self.disk_delay, self.halt];
        options
            .iter()
            .flat_map(|it| [it.is_some().into(), it.unwrap_or(0)])
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    fn decode([seed, first_port, patience_ms]: [u64; 3], options: &[u8]) -> Self {
        let mut words = options.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let [thread_order, disk_left, disk_delay, halt] =
            [(); 4].map(|()| words.next().zip(words.next()).filter(|it| it.0 != 0).map(|it| it.1));
        Self { seed, first_port: first_port as u16, patience_ms, thread_order, disk_left, disk_delay, halt }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// The program has been loaded, perhaps in place of another, and waits for `Start`.
    Hello,
    Start(Setup),
    /// The program has new code, and waits for any `RandomInstruction` in it, and then for `Proceed`.
    Loaded,
    /// An `rdrand` or an `rdseed`.
    RandomInstruction {
        address: u64,
        length: u64,
    },
    /// The program is about to become this one, and waits for `Proceed`.
    Exec {
        path: Vec<u8>,
    },
    Proceed,
    /// The program may do all that is due before this message's time.
    Run,
    /// The program has nothing to do before this message's time.
    Idle,
    /// The process is about to end.
    Ending,
    /// The program has done something that cannot be simulated.
    Refusal {
        cause: Vec<u8>,
    },
    /// Some of the program's threads can never go on.
    Deadlock {
        cause: Vec<u8>,
    },
    /// The program waits for a debugger.
    Halted,
    /// What the program has written to its standard output or error.
    Output {
        bytes: Vec<u8>,
    },
    Signal {
        number: u64,
    },
    Bind {
        protocol: Protocol,
        port: u16,
    },
    Unbind {
        protocol: Protocol,
        port: u16,
    },
    Datagram {
        from: u16,
        to: u16,
        bytes: Vec<u8>,
    },
    Connect {
        stream: u64,
        from: u16,
        to: u16,
    },
    /// Something for the other end of a stream.
    OnStream {
        stream: u64,
        event: StreamEvent,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StreamEvent {
    Accepted,
    Data(Vec<u8>),
    /// So many bytes have been read, and as many more may be sent.
    Taken(u64),
    /// No more data will come.
    Finished,
    /// The other end has gone, or was never there.
    Closed,
}

/// A message begins with its time, its kind, three numbers and the length of its bytes.
const HEAD: usize = 6 * 8;

impl Message {
    pub fn encode(&self, time: u64, into: &mut Vec<u8>) {
        let none = &[][..];
        let (words, bytes): ([u64; 4], &[u8]) = match *self {
            Self::Hello => ([0, 0, 0, 0], none),
            Self::Start(ref it) => ([1, it.seed, it.first_port.into(), it.patience_ms], &it.encode_options()),
            Self::Loaded => ([2, 0, 0, 0], none),
            Self::RandomInstruction { address, length } => ([3, address, length, 0], none),
            Self::Exec { ref path } => ([4, 0, 0, 0], path),
            Self::Proceed => ([5, 0, 0, 0], none),
            Self::Run => ([6, 0, 0, 0], none),
            Self::Idle => ([7, 0, 0, 0], none),
            Self::Ending => ([8, 0, 0, 0], none),
            Self::Refusal { ref cause } => ([9, 0, 0, 0], cause),
            Self::Deadlock { ref cause } => ([21, 0, 0, 0], cause),
            Self::Halted => ([22, 0, 0, 0], none),
            Self::Output { ref bytes } => ([10, 0, 0, 0], bytes),
            Self::Signal { number } => ([11, number, 0, 0], none),
            Self::Bind { protocol, port } => ([12, protocol as u64, port.into(), 0], none),
            Self::Unbind { protocol, port } => ([13, protocol as u64, port.into(), 0], none),
            Self::Datagram { from, to, ref bytes } => ([14, 0, from.into(), to.into()], bytes),
            Self::Connect { stream, from, to } => ([15, stream, from.into(), to.into()], none),
            Self::OnStream { stream, ref event } => match *event {
                StreamEvent::Accepted => ([16, stream, 0, 0], none),
                StreamEvent::Data(ref bytes) => ([17, stream, 0, 0], bytes),
                StreamEvent::Taken(count) => ([18, stream, count, 0], none),
                StreamEvent::Finished => ([19, stream, 0, 0], none),
                StreamEvent::Closed => ([20, stream, 0, 0], none),
            },
        };
        let [kind, a, b, c] = words;
        into.extend([time, kind, a, b, c, bytes.len() as u64].map(u64::to_le_bytes).as_flattened());
        into.extend(bytes);
    }

    /// The first message, its time and its length, once all of it is there.
    fn decode(encoded: &[u8]) -> Option<(u64, Self, usize)> {
        let words = encoded.first_chunk::<HEAD>()?.as_chunks().0;
        let [time, kind, a, b, c, length] = std::array::from_fn(|index| u64::from_le_bytes(words[index]));
        let bytes = encoded[HEAD..].get(..length as usize)?.to_vec();
        let protocol = if a == Protocol::Udp as u64 { Protocol::Udp } else { Protocol::Tcp };
        let on_stream = |event| Self::OnStream { stream: a, event };
        let message = match kind {
            0 => Self::Hello,
            1 => Self::Start(Setup::decode([a, b, c], &bytes)),
            2 => Self::Loaded,
            3 => Self::RandomInstruction { address: a, length: b },
            4 => Self::Exec { path: bytes },
            5 => Self::Proceed,
            6 => Self::Run,
            7 => Self::Idle,
            8 => Self::Ending,
            9 => Self::Refusal { cause: bytes },
            10 => Self::Output { bytes },
            11 => Self::Signal { number: a },
            12 => Self::Bind { protocol, port: b as u16 },
            13 => Self::Unbind { protocol, port: b as u16 },
            14 => Self::Datagram { from: b as u16, to: c as u16, bytes },
            15 => Self::Connect { stream: a, from: b as u16, to: c as u16 },
            16 => on_stream(StreamEvent::Accepted),
            17 => on_stream(StreamEvent::Data(bytes)),
            18 => on_stream(StreamEvent::Taken(b)),
            19 => on_stream(StreamEvent::Finished),
            20 => on_stream(StreamEvent::Closed),
            21 => Self::Deadlock { cause: bytes },
            22 => Self::Halted,
            _ => Self::Refusal { cause: b"it has damaged the memory of the simulated host".to_vec() },
        };
        Some((time, message, HEAD + length as usize))
    }
}

/// The bytes that have come from the other side.
#[derive(Default)]
pub struct Inbox {
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
}

impl Inbox {
    const LEAST_ROOM: usize = 32 << 10;

    pub fn take(&mut self) -> Option<(u64, Message)> {
        let (time, message, length) = Message::decode(&self.buffer[self.unread.clone()])?;
        self.unread.start += length;
        Some((time, message))
    }

    /// Lets `read` add bytes, and gives how many it has added.
    pub fn fill<E>(&mut self, read: impl FnOnce(&mut [u8]) -> Result<usize, E>) -> Result<usize, E> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        self.buffer.resize(self.buffer.len().max(self.unread.end + Self::LEAST_ROOM), 0);
        read(&mut self.buffer[self.unread.end..]).inspect(|count| self.unread.end += count)
    }
}
