//! Each format's reading, from values worked out by hand, and round trips of random plans.

use rand::RngExt;

use super::write::{TARGETS, mend, write};
use super::{Contact, ContactPlan, Format, Names, ReadOptions};
use crate::input::{Problem, Source};
use crate::testing::{seeded, tiny_random_plan};
use crate::units::{NodeId, Rate, Time};

/// Reads a plan. `options` are `name=value` with spaces between them.
fn parse(text: &str, options: &str) -> Result<ContactPlan, Problem> {
    let mut chosen = ReadOptions::default();
    for (name, value) in options.split(' ').filter_map(|option| option.split_once('=')) {
        chosen.set(name, value).unwrap();
    }
    ContactPlan::parse(Source::new("plan", text.to_owned()), &chosen)
}

/// Checks the format and the contacts, as CSV rows with spaces between them; gives the warnings.
#[track_caller]
fn reads(text: &str, options: &str, format: Format, rows: &str) -> String {
    let plan = parse(text, options).unwrap();
    let (csv, _) = write(&plan.contacts, &plan.network.names, Format::Csv);
    assert_eq!((plan.format, &*csv.lines().skip(1).collect::<Vec<_>>().join(" ")), (format, rows));
    plan.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

#[track_caller]
fn refuses(text: &str, words: &[&str]) {
    let message = parse(text, "").unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn ion_times_count_from_the_reference() {
    let text = "@ 2031/05/04-12:00:00\na range +0 +900 7 8 3\na contact +10 +70 7 8 1000\n\
                @ +300\n@ +300\na contact +0 2031/05/04-12:12:00 8 7 1000 0.8\n@ 0\na contact +1 -1 8 9 1";
    let warnings = reads(text, "", Format::Ion, "7,8,10,70,8000,3 8,7,600,720,8000,3 8,9,1,2147483647,8,0");
    assert!(
        warnings.contains("plan:6: this contact may fail") && warnings.contains("plan:8: no range covers"),
        "{warnings}"
    );
    reads("a contact 2031/05/04-12:00:30 2031/05/04-12:01:00 1 2 1", "", Format::Ion, "1,2,0,30,8,0");
    assert!(
        reads("a contact +5 2009/01/01-00:00:00 1 2 1", "", Format::Ion, "1,2,5,86405,8,0")
            .contains("assumed")
    );
}

#[test]
fn ion_ranges_cover_the_way_back_only_from_the_lower_node() {
    let contacts = "a contact +0 +9 1 2 1\na contact +0 +9 2 1 1\n";
    for (ranges, there, back) in [("1 2 3", 3, 3), ("2 1 4", 0, 4), ("1 2 3\na range +0 +9 2 1 4", 3, 4)] {
        let rows = format!("1,2,0,9,8,{there} 2,1,0,9,8,{back}");
        reads(&format!("{contacts}a range +0 +9 {ranges}"), "format=ion", Format::Ion, &rows);
    }
}

#[test]
fn ion_numbers_are_those_of_c() {
    let warnings = reads(
        "a contact +08 +060 0x10 2 4294967297\na contact +1.9 +3 1 2 1",
        "format=ion",
        Format::Ion,
        "16,2,0,48,8,0 1,2,1,3,8,0",
    );
    assert!(["octal", "wraps", "cuts off"].iter().all(|word| warnings.contains(word)), "{warnings}");
}

#[test]
fn ion_commands_revise_delete_and_stop() {
    let text = "a contact +0 +5 1 2 1\na contact +9 +15 1 2 1\na contact +0 +5 2 3 1\na contact +9 +15 2 3 1\n\
                a contact -1 -1 1 1 0\na contact 0 0 1 3 0\nc contact +9 1 2 2\nd contact +0 1 2\nd contact * 2 3\n\
                q\na contact +0 +5 4 5 1";
    assert!(reads(text, "", Format::Ion, "1,2,9,15,16,0").contains("plan:11: ION stops"));
    let changing = "@ +0\na contact +0 +99 1 2 1\na range +0 +50 1 2 1\na range +50 +99 1 2 20";
    assert!(reads(changing, "", Format::Ion, "1,2,0,99,8,1").contains("range changes"));
    let host = "## begin ionadmin\na contact +0 +5 1 2 1\n## end ionadmin\n## begin bpadmin\na contact +0 +5 3 4 1\n";
    assert!(reads(host, "", Format::Ion, "1,2,0,5,8,0").contains("plan:5: this line is outside"));
}

#[test]
fn dtnsim_has_one_light_time_for_each_pair() {
    let text = "m horizon +0\na contact +0 +45.5 7 8 1200\na contact +060 90 8 7 1200 25\na range +0 +1 8 7 9\na range +0 +1 8 7 0.25";
    reads(text, "", Format::DtnSim, "7,8,0,45.5,9600,0.25 8,7,60,90,9600,0.25");
    refuses("a contact 5 9 1 2 100\na contact 9 12 1 2", &["plan:2", "too few"]);
}

#[test]
fn content_that_does_not_decide_asks_the_user() {
    for text in [
        "a contact +010 +20 1 2 1",
        "a contact +0.5 +20 1 2 1",
        "a contact 0 +20 1 2 1",
        "a contact +0 +20 1 2 1\na range +0 +20 2 1 5",
        "a contact +0 +20 1 2 1 1",
        "a contact +0005 +0040 07 08 10 2",
    ] {
        refuses(text, &["plan:1", "--format", "plan_format"]);
    }
    reads("a contact +0005 +0040 07 08 10 2", "format=pycgr", Format::PyCgr, "7,8,5,40,80,2");
    reads("a contact +0 +20 1 2 1 0.5", "", Format::Ion, "1,2,0,20,8,0");
}

#[test]
fn pons_has_names_units_and_permanent_links() {
    let text = "s loop 1\na contact +5 +35 0 b 1 0 0 0\na contact +5 +35 0 b 250KBit 0.5 40 0\na fixed b 2 0 0.0 2.5 0";
    let warnings = reads(text, "", Format::Pons, "0,b,5,35,250000,0.04 b,2,0,2147483647,,0.0025");
    assert!(["not looped", "loss", "replaces"].iter().all(|word| warnings.contains(word)), "{warnings}");
    assert_eq!(parse(text, "").unwrap().end(), Time(35_040_000_000));
}

#[test]
fn asabr_is_a_stream_of_words() {
    let text = "node 0 a node 1 b # two\nvnode 2 both [0, 1]\ncontact 0 1\n20 80 pbevl 9600 1 5 6 7\n\
                contact 1 0 20 80 seg delay [20 60 1, 60 80 2] rate [20 50 9600, 50 80 4800,]\n\
                contact 0 1 90 99 seg rate 90 99 5 delay 90 99 3";
    reads(
        text,
        "",
        Format::ASabr,
        "a,b,20,80,9600,1 b,a,20,50,9600,1 b,a,50,60,4800,1 b,a,60,80,4800,2 a,b,90,99,5,3",
    );
    refuses("node 0 a\ncontact 0 1 0 9 1 1", &["plan:2", "node 1 has not been declared"]);
}

#[test]
fn tvg_has_five_layouts() {
    for (contact, rows) in [
        ("[10.5, 20, 1.0]", "s,g,10.5,20,,0 g,s,10.5,20,,0"),
        (r#"["s", "g", 1700000000.25, 1700000010.25, [[0, 7], [5, 96000]], 1.0, 0.5]"#, "s,g,0,10,9600,0.5"),
        (r#"["s", "g", 10, 20, 9600, 0.0, 0.01]"#, "s,g,10,20,9600,0.01"),
        (r#"["s", "g", 10, 20, [[0, 100, 0, 1], [15, 200, 0, 2]]]"#, "s,g,10,15,100,1 s,g,15,20,200,2"),
        (r#"["s", "g", 10, 20, [[0, 1, [[10, 5, 5]]], [3, 1, [[10, 9600, 0.01]]]]]"#, "s,g,10,20,9600,0.01"),
    ] {
        let text =
            format!(r#"{{"vertices": [], "edges": [{{"vertices": ["s", "g"], "contacts": [{contact}]}}]}}"#);
        reads(&text, "", Format::Tvg, rows);
    }
}

#[test]
fn tables_as_people_save_them() {
    for text in [
        "from,to,start_s,end_s,rate_bps,owlt_s\nsat,2,0,1200.5,8000,0.25",
        "Passes, May\n\nOWLT_S , Rate_Bps,END_S,START_S,To,From,\r\n,,,,,,\r\n0.25,8e3,1200.5,0,2.0, \"sat\",\r\n\r\n",
        "sep=;\nSource;Destination;Start;Stop;Rate (kbit/s);Delay [ms]\nsat;2;0;1.200,5;8;250",
        "from\tto\tstart\tduration\trate (B/s)\towlt\tnote\n# none\nsat\t2\t0:00:00\t0:20:00.5\t1 000\t0,25\t\"a\nb\"",
        "from,to,start,end,rate,owlt\nsat,2,24/05/2031 12:00,2031-05-24T14:20:00.5+02:00,\"8,000\",250.0 ms",
    ] {
        reads(text, "", Format::Csv, "sat,2,0,1200.5,8000,0.25");
    }
}

#[test]
fn a_table_is_never_guessed_at() {
    let header = "from,to,start_s,end_s,rate_bps,owlt_s\n";
    for (row, words) in [
        ("1,2,0,\"1,500\",8,0", "--decimal"),
        ("1,2,04/05/2031 10:00,04/05/2031 11:00,8,0", "--dates"),
        ("1,2,0,12,5,8,0", "7 cells"),
        ("1,2,0,12", "4 cells"),
        ("1,2,0,2031-05-04,8,0", "mixed"),
        ("1,2,0,,8,0", "neither a time"),
        ("1,,0,9,8,0", "cell is empty"),
        ("1,2,-5,9,8,0", "negative"),
        ("1,2,0,9,fast,0", "not a number"),
    ] {
        refuses(&format!("{header}{row}"), &["plan:2", words]);
    }
    refuses("from,to,start,end\n1,2,47972.5001,47972.52", &["day numbers"]);
    refuses("from,start,end,rate\n1,0,9,8", &["no column `to`"]);
    for (text, words) in [
        ("from,to,start,end,rate_Bps\n1,2,0,9,1", "bits or bytes"),
        ("from,to,start (min),duration\n1,2,10,5", "`duration` has no unit"),
        ("from,to,date,start,end\n1,2,2031-05-04,10:00:00,10:10:00", "join them"),
        ("from,to,start,end\n1,2,2462991.5,2462991.51", "day numbers"),
    ] {
        refuses(text, &[words]);
    }
    let commented = "from,to,start,end\n#1,2,0,9\n\"#2\",3,0,9";
    assert!(reads(commented, "", Format::Csv, "'#2,3,0,9,,0").contains("plan:2: a row that starts with #"));
    refuses("from;to;start;end\n1;2;0;1.500", &["--decimal"]);
    refuses("from,to,start,end,rate (MBps)\n1,2,0,9,1", &["plan:1", "bits or bytes"]);
    refuses("from,to,start,end,stop\n1,2,0,9,1", &["mean the same"]);
    reads(
        "from;to;start;end\n1;2;0;1.500",
        "decimal=comma rate=2kbps owlt=1",
        Format::Csv,
        "1,2,0,1500,2000,1",
    );
    reads("from,to,start,end\n1,2,04/05/2031,05/05/2031", "dates=mdy", Format::Csv, "1,2,0,2592000,,0");
}

#[test]
fn names_get_the_unused_numbers() {
    let plan = parse("from,to,start,end\nb,2,0,9\n007,a,0,9\nc,b,0,9", "").unwrap();
    assert_eq!(
        plan.network.names,
        [(1, "b"), (3, "a"), (4, "c")].map(|(id, name)| (NodeId(id), name.to_owned())).into()
    );
    assert_eq!(plan.contacts[1].from, NodeId(7));
}

#[test]
fn access_reports() {
    let rows = "Sat,Gs,0,450.5,,0 Gs,Sat,0,450.5,,0";
    let (start, stop) = ("4 May 2031 12:00:10.250", "4 May 2031 12:07:40.750");
    let header = "\"Access\",\"Start Time (UTCG)\",\"Stop Time (UTCG)\",\"Duration (sec)\"";
    let table =
        format!("{header}\n1,{start},{stop},450.500\n\nStatistics\nMin Duration,1,{start},{stop},450.500\n");
    assert!(reads(&format!("Sat-To-Gs\n{table}"), "", Format::Stk, rows).contains("--rate"));
    assert_eq!(
        reads(&table, "nodes=Sat,Gs rate=8 owlt=1 direction=backward", Format::Stk, "Gs,Sat,0,450.5,8,1"),
        ""
    );
    refuses(&format!("{table}{table}"), &["plan:6", "no title"]);
    let aligned = format!(
        "Satellite-Sat-To-Place-Gs:  Access Summary Report\n\nSat-To-Gs\n---------\n   Access   Start Time (UTCG)   Stop Time (UTCG)   Duration (sec)\n\
         ------  ------  ------  -----\n   1    {start}    {stop}    450.500\n\nGlobal Statistics\nTotal Duration   450.500\n"
    );
    reads(&aligned, "", Format::Stk, rows);
    let gmat = format!(
        "Target: Sat\n\nObserver: Gs\nStart Time (UTC)    Stop Time (UTC)    Duration (s)\n0{start}    0{stop}    450.5\n\n\
         Number of events : 1\n\nObserver: Far\nThere are no contact events in the time interval {start} to {stop}.\n"
    );
    reads(&gmat, "", Format::Gmat, rows);
}

/// A plan that `target` can hold whole.
fn random_plan(seed: u64, target: Format) -> (Vec<Contact>, Names) {
    const NAMES: [&str; 10] = ["a b", "=1+1", "x,\"y\"", "'q", "#5", "7.0", "é;ü", "</b>", "NaN", "-"];
    let mut random = seeded(seed);
    let (step, highest) =
        if target == Format::Csv { (Time::TICK, u64::MAX) } else { (Time::SECOND, i32::MAX as u64) };
    let mut nodes: Vec<_> = (0..5).map(|_| NodeId(random.random_range(9..=highest))).collect();
    let mut names = Names::new();
    if target == Format::Csv {
        nodes[0] = NodeId(1);
        names.insert(nodes[0], NAMES[seed as usize % NAMES.len()].to_owned());
    }
    let mut contacts: Vec<Contact> = Vec::new();
    for position in 0..random.random_range(1..40) {
        let [from, to] = [nodes[position % 5], nodes[random.random_range(0..5)]];
        let [start, length, owlt] = [90_000, 90_000, 900]
            .map(|most| Time(random.random_range(1..most * Time::SECOND.0) / step.0 * step.0));
        let (rate, end) = match target {
            Format::Ion => (8 * random.random_range(1..=i32::MAX as u64), start + length + step),
            _ => (random.random_range(0..3) * random.random_range(1..1 << 60), length),
        };
        contacts.push(Contact { from, to, start, end, rate: Rate::from_bps(rate), owlt });
    }
    (contacts, names)
}

#[test]
fn each_writer_and_its_reader_round_trip() {
    for (seed, (_, target)) in (0..1_000).flat_map(|seed| TARGETS.map(|target| (seed, target))) {
        let (contacts, names) = random_plan(seed, target);
        let (text, _) = write(&contacts, &names, target);
        let plan = parse(&text, "").unwrap();
        assert_eq!(
            (plan.format, plan.contacts, plan.network.names.clone()),
            (target, contacts, names),
            "seed {seed}\n{text}"
        );
    }
}

#[test]
fn what_a_target_cannot_hold_is_said() {
    let plan =
        parse("from,to,start,end,rate_bps,owlt\n0,5000000000,0.5,9.9,,1.5\n0,gs,3.2,3.8,12,0", "").unwrap();
    let (text, notes) = write(&plan.contacts, &plan.network.names, Format::Hdtn);
    reads(&text, "", Format::Hdtn, "2,3,1,9,,2");
    let notes = notes.lines().collect::<String>();
    for words in
        ["0 is renumbered 2, 5000000000 is renumbered 3", "inwards", "left out", "nearest second", "1 = gs"]
    {
        assert!(notes.contains(words), "{notes}");
    }
}

#[test]
fn mending_keeps_every_link_as_it_was() {
    for seed in 0..500 {
        let original = tiny_random_plan(seed);
        let mended = mend(&original, Format::Hdtn);
        assert!(mended.is_sorted_by_key(|contact| contact.start) && !mended.iter().any(Contact::is_empty));
        for (contact, time) in original
            .iter()
            .filter(|contact| contact.from != contact.to)
            .flat_map(|c| (0..25).map(move |t| (c, Time(t))))
        {
            let in_force = |all: &[Contact]| -> Vec<_> {
                all.iter()
                    .filter(|c| c.pair() == contact.pair() && c.start <= time && time < c.end)
                    .map(|c| (c.rate, c.owlt))
                    .collect()
            };
            let before = in_force(&original);
            let best = before.iter().map(|one| one.0).max().zip(before.iter().map(|one| one.1).min());
            assert_eq!(in_force(&mended), Vec::from_iter(best), "seed {seed}");
        }
    }
}

#[test]
fn a_plain_table_is_read_as_the_careful_reader_would() {
    const NODES: [&str; 9] = ["1", "2", "7.0", "mars", " mars", "'=a", "ipn:5.1", "Mars", "n/a"];
    const NUMBERS: [&str; 12] =
        ["0", "1", "1.500", "12.0005", " 40", "007", "1e2", "5.", ".5", "", "-1", "1.2.3"];
    let mut read = 0;
    for seed in 0..2_000 {
        let mut random = seeded(seed);
        let (separator, end) = ([",", ";", "\t"][seed as usize % 3], ["\n", "\r\n"][seed as usize % 2]);
        let mut pick = |all: &[&'static str], usual| {
            all[random.random_range(0..if seed % 5 == 0 { all.len() } else { usual })]
        };
        let mut text = ["start_ms", "to", "from", "end_s", "rate_kbps", "owlt_s"].join(separator) + end;
        for _ in 0..3 {
            let [start, stop, rate, owlt] = [(); 4].map(|()| pick(&NUMBERS, 6));
            text += &([start, pick(&NODES, 8), pick(&NODES, 8), stop, rate, owlt].join(separator) + end);
        }
        // A comment is what makes it unusual.
        let [plain, careful] = ["", "# the end"].map(|last| {
            let plan = parse(&format!("{text}{last}"), "")?;
            Ok::<_, Problem>((plan.contacts, plan.offsets, plan.network.names.clone(), plan.warnings))
        });
        assert_eq!(plain, careful, "{text}");
        read += u32::from(plain.is_ok());
    }
    assert!(read > 1_000, "{read}");
}

#[test]
fn a_table_of_several_parts_keeps_its_order_and_its_lines() {
    let rows =
        (0..120_000).map(|row| format!("n{},n{},{row},{}.5,8,0\n", row / 1_000, row % 7 + 500, row + 1));
    let plan =
        parse(&format!("from,to,start_s,end_s,rate_bps,owlt_s\n{}", String::from_iter(rows)), "").unwrap();
    assert!(plan.contacts.iter().zip(0..).all(|(contact, row)| contact.start == Time::seconds(row)));
    let last = plan.contacts[119_999];
    assert_eq!([&plan.network.names[&last.from], &plan.network.names[&last.to]], ["n119", "n505"]);
    assert_eq!((last.from, plan.source.line_of(plan.offsets[119_999])), (NodeId(127), 120_001));
    assert_eq!(plan.network.links.len(), 120 * 7);
}
