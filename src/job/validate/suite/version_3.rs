//! Small cases that are made to be stretched, and the stretches that reach furthest along each axis.

/// In the notation of [`super::notation`]. Node 1 has two ways to node 4, and each event makes it change over.
pub const CASES: &[(&str, &str)] = &[
    ("one-outage", "1 2 0 60 1, 1 3 0 60 2, 2 4 0 60, 3 4 0 60, out 1 2 10 -"),
    (
        "tour-of-links",
        "1 3 0 70 3 rate=16000, 1 2 10 30 1 rate=8000, 1 2 30 50 1 rate=64000, 2 4 0 80, 3 4 0 80, out 1 2 35 40",
    ),
    (
        "tour-of-messages",
        "1 2 0 90 1, 1 3 0 90 2, 2 4 0 90, 3 4 0 90, avoid 7, full 1 2 10, out 1 2 30 40 command, \
         at 50 1 2 50 90 3, at 50 1 3 50 90 2, at 50 2 4 50 90, at 50 3 4 50 90, full 1 3 60",
    ),
    ("waits-on-the-way", "1 2 0 10, 1 3 0 10, 2 4 31 40, 3 4 30 40, 1 5 50 60, 5 6 70 80"),
    ("one-contact", "1 2 2 5 1, 2 3 0 8"),
    ("one-break", "1 2 0 8 1, 1 3 0 8 2, 2 4 0 8, 3 4 0 8, out 1 2 2 4"),
    ("one-command", "1 2 0 8 1, 1 3 0 8 2, 2 4 0 8, 3 4 0 8, out 1 2 2 4 command"),
    ("one-full-neighbour", "1 2 0 8 1, 1 3 0 8 2, 2 4 0 8, 3 4 0 8, avoid 2, full 1 2 2"),
    (
        "one-upload",
        "1 2 0 8 1, 1 3 0 8 2, 2 4 0 8, 3 4 0 8, at 4 1 2 4 8 2, at 4 1 3 4 8 1, at 4 2 4 4 8, at 4 3 4 4 8",
    ),
    (
        "upload-differs-at-its-end",
        "1 2 0 8 1, 1 3 0 8 2, 3 4 0 8, 2 4 0 8, at 2 1 2 2 10 1, at 2 1 3 2 10 2, at 2 3 4 2 10, at 2 2 4 2 10, \
         at 4 1 2 4 12 1, at 4 1 3 4 12 2, at 4 3 4 4 12, at 4 2 4 4 12 5",
    ),
    (
        "idle-messages",
        "1 2 0 8, tell 1 1 link_status, tell 1 2 capabilities, tell 1 3 bundle, tell 1 4 unknown_outduct, \
         tell 1 5 unreadable_plan",
    ),
];

/// Each is as far as a real router goes in about two seconds, and just past a round number.
pub const FURTHEST: &[&str] = &[
    "one-outage+destinations=520",
    "one-contact+destinations=1030",
    "one-outage+contacts=66000",
    "one-outage+decoys=1100",
    "one-contact+decoys=5100",
    "one-outage+hops=70",
    "one-contact+hops=130",
    "one-contact+repeat=600",
    "one-break+repeat=2100",
    "one-command+repeat=260",
    "one-full-neighbour+repeat=260",
    "one-upload+repeat=260",
    "idle-messages+repeat=260",
    "one-break+repeat=520+squeeze=1000",
    "one-command+repeat=70+squeeze=1000",
    "one-full-neighbour+repeat=70+squeeze=100",
    "upload-differs-at-its-end+contacts=10100",
    "waits-on-the-way+scale=26000000",
    "waits-on-the-way+wait=2100000000",
    "waits-on-the-way+shift=2100000001",
];

pub const TOURS: [&str; 2] = ["tour-of-links", "tour-of-messages"];

/// Each tour gets each of these.
pub const OF_TOURS: &[&str] = &[
    "destinations=130",
    "hops=40",
    "neighbours=35",
    "outducts=260",
    "repeat=35",
    "squeeze=100",
    "shift=2100000001",
    "scale=1000",
    "scale=23000000",
    "light=100000000",
    "numbers=65536",
    "numbers=500000001",
    "rate=1",
    "rate=1000000000001",
    "reverse=1",
];
