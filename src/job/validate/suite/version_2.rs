//! All else that a router can be told, in the notation of [`super::notation`].

pub const CASES: &[(&str, &str)] = &[
    // Rates, and the keys of a contact.
    ("rates-differ", "1 2 0 20 rate=8000, 1 2 30 50 rate=64000, 1 3 0 50 rate=1234567, 2 3 0 50 rate=1"),
    ("rate-changes-in-window", "1 2 0 20 rate=16000, 1 2 20 40 rate=8000, 1 2 40 50 rate=8000"),
    (
        "fast-and-unlimited",
        "1 2 0 20 rate=10000000000, 2 3 0 40 rate=0, 1 2 30 40 rate=0, 3 4 0 40 rate=4294967296",
    ),
    ("old-rate-key", "1 2 0 20 mbps=5, 2 3 0 40 mbps=5000, 1 3 30 40 rate=8000 mbps=3, 3 4 0 40 mbps=0"),
    ("keys-left-out", "1 2 0 20 bare, 2 3 0 20 bare, 1 3 0 20 1, 1 2 30 40 bare"),
    ("contacts-share-an-id", "1 2 0 10 id=7, 1 3 0 10 id=7, 1 2 20 30 id=7, 1 3 20 30 id=7, 2 3 0 30 id=7"),
    ("contact-to-itself", "1 1 0 60, 1 2 0 60, 2 2 0 60, 2 3 10 60, 2 1 0 60"),
    ("one-second-decides", "1 2 0 9, 2 5 11 20, 1 3 0 9, 3 5 10 20, 1 4 0 9, 4 5 12 20"),
    ("first-found-is-late", "1 4 0 20 9, 1 2 0 20 1, 2 4 0 30 6, 2 3 0 30 1, 3 4 0 30 1, 4 5 0 40"),
    (
        "relay-has-many-contacts",
        "1 2 25 26, 1 3 25 26, 2 4 60 62, 2 4 0 2, 2 4 30 32, 2 4 10 12, 2 4 50 52, 2 4 23 25, 3 4 40 42",
    ),
    // Routes that must change or go.
    ("better-route-at-link-up", "1 2 0 60, 2 4 0 19, 2 4 50 60, 1 3 20 60, 3 4 0 60 1"),
    ("route-withdrawn", "1 2 0 10, 2 3 0 10, 1 2 20 30"),
    ("route-withdrawn-in-outage", "1 2 0 60, 2 3 0 20, out 1 2 10 30"),
    ("route-withdrawn-at-link-up", "1 2 0 60, 2 3 0 10, 1 4 20 30"),
    (
        "route-moves-and-returns",
        "1 2 0 10, 1 2 20 30, 1 2 40 50, 1 3 0 60 1, 2 4 0 60, 3 4 0 70, 2 5 0 60, 3 5 0 70",
    ),
    ("hop-ends-at-link-up", "1 2 20 30, 2 4 0 20, 1 3 20 30 1, 3 4 0 40"),
    ("hop-outlasts-link-up", "1 5 0 1, 1 2 20 21, 2 4 0 21, 1 3 20 30 1, 3 4 0 40"),
    // Outages, and outducts.
    (
        "outage-of-second-outduct",
        "1 2 0 60 2, 2 4 0 70 2, 2 5 0 70 2, 1 3 0 60 1, 3 4 0 70 1, 3 5 0 70 1, out 1 3 10 30, \
         out 1 3 40 50",
    ),
    (
        "outages-overlap",
        "1 2 0 90 1, 2 5 0 99 1, 1 3 0 90 2, 3 5 0 99 2, 1 4 0 90 3, 4 5 0 99 3, out 1 2 10 40, \
         out 1 3 20 60",
    ),
    ("outage-of-direct-link", "1 2 0 60, 1 3 0 60 1, 3 2 0 70 1, out 1 2 10 30"),
    ("outage-as-contact-starts", "1 2 20 60, 1 3 0 60 9, 3 2 0 70 9, out 1 2 20 40"),
    ("outage-as-contact-ends", "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, out 1 2 59 65"),
    ("outage-between-contacts", "1 2 0 10, 1 2 30 40, out 1 2 15 20"),
    ("outage-spares-next-contact", "1 2 0 20, 1 2 30 60, 2 4 0 70, 1 3 0 60 40, 3 4 0 120, out 1 2 10 25"),
    ("outage-of-two-contacts", "1 2 0 60, 1 2 0 60 1, 2 4 0 70, 1 3 0 60 5, 3 4 0 70, out 1 2 10 30"),
    ("contact-ends-in-outage", "1 2 0 20, 1 2 40 50, out 1 2 10 30"),
    ("contact-starts-in-outage", "1 2 0 10 rate=8000, 1 2 20 50 rate=16000, out 1 2 15 30"),
    ("outduct-starts-down", "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, out 1 2 0 20 initially_down"),
    ("outduct-missing", "1 2 10 60, 2 4 0 70, 1 3 0 60 9, 3 4 0 70 9, 3 2 0 70 9, out 1 2 0 - no_outduct"),
    (
        "operator-takes-link-down",
        "1 2 0 60 2, 2 4 0 70 2, 2 5 0 70 2, 1 3 0 60 1, 3 4 0 70 1, 3 5 0 70 1, out 1 3 10 30 command",
    ),
    (
        "operator-acts-before-contact",
        "1 2 0 20, 1 2 40 60, 1 3 0 60, out 1 2 10 15 command, out 1 2 45 55 command",
    ),
    // Neighbours with full storage.
    (
        "full-neighbour",
        "1 2 0 60 2, 2 4 0 70 2, 2 5 0 70 2, 1 3 0 60 1, 3 4 0 70 1, 3 5 0 70 1, avoid 20, full 1 3 10",
    ),
    (
        "full-neighbour-twice",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, avoid 7, full 1 2 10, full 1 2 30",
    ),
    (
        "full-neighbour-still",
        "1 2 0 90 1, 2 5 0 99 1, 1 3 0 90 2, 3 5 0 99 2, 1 4 0 90 3, 4 5 0 99 3, avoid 20, full 1 2 10, \
         full 1 3 15, full 1 2 20",
    ),
    (
        "full-neighbour-again-at-once",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, avoid 20, full 1 2 10, full 1 2 10",
    ),
    (
        "full-neighbours-overlap",
        "1 2 0 90 1, 2 5 0 99 1, 1 3 0 90 2, 3 5 0 99 2, 1 4 0 90 3, 4 5 0 99 3, avoid 20, full 1 2 10, \
         full 1 3 15",
    ),
    (
        "full-neighbours-at-once",
        "1 2 0 90 1, 2 5 0 99 1, 1 3 0 90 2, 3 5 0 99 2, 1 4 0 90 3, 4 5 0 99 3, avoid 20, full 1 2 10, \
         full 1 3 10",
    ),
    ("full-past-contact-end", "1 2 0 20, 1 2 40 60, avoid 20, full 1 2 10"),
    ("full-before-contact", "1 2 20 60, avoid 20, full 1 2 10"),
    (
        "full-in-outage",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, avoid 10, out 1 2 10 30, full 1 2 12, \
         full 1 2 40, out 1 2 42 45",
    ),
    ("full-for-long", "1 2 0 200000, avoid 70000, full 1 2 10"),
    (
        "full-stranger",
        "3 5 0 60, 3 7 0 60, 5 1 0 60, 5 6 0 60, 7 9 0 60, avoid 5, full 3 1 10, full 3 6 20, full 3 9 30",
    ),
    ("full-not-avoided", "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, avoid 0, full 1 2 10"),
    // Uploaded plans.
    (
        "upload-changes-route",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, at 20 1 2 0 60 5, at 20 2 4 0 70 5, \
         at 20 1 3 0 60 2 rate=8000, at 20 3 4 0 70 2",
    ),
    ("upload-keeps-plan", "1 2 0 60, 2 3 0 60, at 20 1 2 0 60, at 20 2 3 0 60"),
    ("upload-ends-contact", "1 2 0 60, 1 3 0 60, at 20 1 3 20 60, at 20 1 2 40 50"),
    ("upload-cancels-contacts", "1 2 0 5, 1 2 30 40, 1 3 0 25, at 20 1 3 20 60, at 20 1 2 50 60"),
    ("upload-drops-destination", "1 2 0 60, 2 3 0 60, at 20 1 2 20 60"),
    ("upload-adds-nodes", "1 2 0 10, at 20 1 3 25 60, at 20 3 4 30 60, at 20 4 2 30 60"),
    (
        "upload-restarts-clock",
        "1 2 0 5, at 100 1 2 100 110, at 100 2 4 100 120, at 100 1 2 130 140, at 100 1 3 130 140 1, \
         at 100 3 4 100 150",
    ),
    (
        "upload-then-outage",
        "1 2 0 60, 1 3 0 60 1, 3 4 0 70, 2 4 0 70, at 20 1 2 20 60 1, at 20 1 3 20 60, at 20 2 4 20 70, \
         at 20 3 4 20 70, out 1 2 25 28, out 1 3 30 40",
    ),
    ("upload-in-outage", "1 2 0 60, out 1 2 10 40, at 20 1 2 20 60"),
    ("upload-while-full", "1 2 0 60, avoid 30, full 1 2 10, at 20 1 2 20 60"),
    ("two-uploads", "1 2 0 60, at 20 1 3 20 60, at 40 1 2 45 60, at 40 2 3 40 60"),
    // Unix times, and plans that are long.
    ("unix-times", "unix, 1 2 0 10, 2 4 0 20, 1 2 30 40, 1 3 30 40 1, 3 4 0 50"),
    (
        "unix-times-with-news",
        "unix, 1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, out 1 2 5 10, avoid 5, full 1 2 12, \
         at 20 1 2 30 60, at 20 2 4 0 25, at 20 1 3 0 60 2, at 20 3 4 0 70",
    ),
    ("two-days", "1 2 0 100, 2 4 0 172800, 1 2 172801 172901, 1 3 172801 172901 1, 3 4 0 173001"),
    ("a-year", "1 2 0 100, 2 4 0 31536000, 1 2 31536001 31536101, 1 3 31536001 31536101 1, 3 4 0 31536201"),
    (
        "sixty-years",
        "1 2 0 100, 2 4 0 1893456000, 1 2 1893456001 1893456101, 1 3 1893456001 1893456101 1, \
         3 4 0 1893456201",
    ),
    ("light-minutes", "1 3 0 9000 1300, 1 2 0 9000 600, 2 3 0 9900 650, 1 4 0 9000 256, 2 4 0 9900"),
    ("light-hours", "1 3 0 900 66000, 1 2 0 900 1000, 2 3 0 9900 1000"),
    // Messages that should change nothing.
    (
        "status-repeated",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, 1 2 70 80, tell 1 5 link_status, out 1 2 10 30, \
         tell 1 20 link_status, tell 1 65 link_status",
    ),
    (
        "capabilities-repeated",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, tell 1 5 capabilities, out 1 2 10 30, \
         tell 1 20 capabilities",
    ),
    (
        "bundle-for-the-router",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, tell 1 5 bundle, out 1 2 10 30",
    ),
    (
        "unknown-outduct",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, tell 1 5 unknown_outduct, out 1 2 10 30",
    ),
    (
        "unreadable-plan",
        "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, tell 1 5 unreadable_plan, out 1 2 10 30",
    ),
    (
        "modules-start-late",
        "1 2 0 9, 2 3 0 9, 3 1 0 9, tell 1 0 late_egress, tell 2 0 late_ingress, tell 3 0 late_storage",
    ),
];
