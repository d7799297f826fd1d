//! Tables of passes, workbooks, and the files of tools that list one node's contacts.

use super::{HEADER, contacts, convert};
use crate::support::{Case, Ran};

fn convert_with(text: &str, flags: &[&str]) -> Ran {
    let case = Case::empty();
    case.write("plan.txt", text);
    case.call(&[&["plan", "convert", "plan.txt", "--to", "csv"], flags].concat())
}

#[track_caller]
fn rows(ran: Ran) -> String {
    ran.exits(0).stdout[HEADER.len()..].trim().replace('\n', " ")
}

/// The windows of a file in its own direction.
#[track_caller]
fn windows(text: &str) -> String {
    rows(convert_with(text, &["--direction", "forward"]))
}

#[test]
fn ends_that_a_table_names_are_never_merged() {
    let passes = "North,Alpha,2031-05-04 12:00:00,2031-05-04 12:10:00\nSouth,Beta,2031-05-04 13:00:00,2031-05-04 13:05:00\n";
    for header in [
        "GS Name,SC Name,Start Time (UTCG),Stop Time (UTCG)",
        "antenna,norad_id,aos_utc,los_utc",
        "Wo,Wer,Rise,Set",
    ] {
        assert_eq!(
            windows(&format!("{header}\n{passes}")),
            "North,Alpha,0,600,,0 South,Beta,3600,3900,,0",
            "{header}"
        );
    }
}

#[test]
fn a_table_of_passes_may_have_rates_and_light_times() {
    let table =
        "satellite,station,aos,los,data_rate_mbps,owlt_ms\nA,N,0,60,2,5\nB,N,70,90,0,5\nB,S,80,99,0.5,7\n";
    assert_eq!(windows(table), "A,N,0,60,2000000,0.005 B,S,80,99,500000,0.007");
}

#[test]
fn dates_are_read_by_rule_or_as_the_user_says() {
    let stk = "Access,Start Time (YYYY:MM:DD),Stop Time (YYYY:MM:DD)\n1,2031:05:04:12:00:00.000,2031:05:04:12:10:00.500\n";
    assert_eq!(windows(stk), "1,2,0,600.5,,0");
    assert_eq!(
        windows("Access,Start Time (JDate),Stop Time (JDate)\n1,2462990.5,2462990.75\n"),
        "1,2,0,21600,,0"
    );
    let odd = "from,to,start,end\n1,2,04|05|31 12h00,05|05|31 12h10\n";
    convert_with(odd, &[]).exits(2).says(&["plan.txt:2", "--dates"]);
    assert_eq!(rows(convert_with(odd, &["--dates", "%d|%m|%y %Hh%M"])), "1,2,0,87000,,0");
}

#[test]
fn the_user_may_name_the_columns() {
    let table = "wer,wen,ab,bis\n1,2,1500,2500\n";
    convert_with(table, &[]).exits(2).says(&["--columns"]);
    assert_eq!(
        rows(convert_with(table, &["--columns", "from=wen,to=1,start=ab:ms,end=bis:ms"])),
        "2,1,1.5,2.5,,0"
    );
    convert_with(table, &["--columns", "from=wem,to=1,start=3,end=4"]).exits(2).says(&["wem"]);
}

#[test]
fn a_workbook_is_read_like_its_table() {
    let table = ",orig,dest,tstart,tend,duration\n0,A,B,2031-05-04 12:00:00,2031-05-04 12:10:00,600\n1,B,C,2031-05-04 13:00:00,2031-05-04 13:05:00,300\n";
    for found in [contacts(table), rows(convert(&Case::copy_of("files"), "contacts.xlsx"))] {
        assert_eq!(found, "A,B,0,600,,0 B,C,3600,3900,,0");
    }
}

#[test]
fn a_workbooks_numbers_do_not_follow_the_decimal_mark_of_its_texts() {
    // The rate is the text 9,6 in kbit/s, and the light time is the number 1.282.
    assert_eq!(rows(convert(&Case::copy_of("files"), "comma-text.xlsx")), "A,B,0,600,9600,1.282");
}

#[test]
fn a_form_of_date_in_a_heading_is_followed_or_refused() {
    let table = |start, end, rows| format!("from,to,start ({start}),end ({end})\n{rows}\n");
    let day_second = table("YYYY-DD-MM", "YYYY-DD-MM", "A,B,2031-04-05 12:00,2031-05-05 12:00");
    convert_with(&day_second, &[]).exits(2).says(&["the day between", "--dates"]);
    assert_eq!(rows(convert_with(&day_second, &["--dates", "%Y-%d-%m %H:%M"])), "A,B,0,86400,,0");
    let mixed = table("DD/MM/YYYY", "MM/DD/YYYY", "A,B,04/05/2031 12:00,05/06/2031 12:00");
    convert_with(&mixed, &[]).exits(2).says(&["different forms"]);
    let belied = table("MM/DD/YYYY", "MM/DD/YYYY", "A,B,13/05/2031 12:00,13/05/2031 13:00");
    convert_with(&belied, &[]).exits(2).says(&["not a date of the form"]);
    let atomic = table("TAIG", "TAIG", "A,B,4 May 2031 12:00:37,4 May 2031 12:10:37");
    convert_with(&atomic, &[]).exits(0).says(&["not in UTC"]);
}

#[test]
fn seconds_that_are_in_doubt_get_a_warning() {
    for (text, words) in [
        ("Times in minutes\nfrom,to,start,end\nA,B,0,10\n", "the word `minutes`"),
        ("# units: ms\nfrom,to,start,end\nA,B,0,10\n", "the word `ms`"),
        ("from,to,start,end\nA,B,20310504,20310505\n", "look like dates"),
        ("from,to,start (JDate),duration\nA,B,2462990.5,0.5\n", "`duration` has no unit"),
    ] {
        convert_with(text, &[]).exits(0).says(&[words]);
    }
    let dated = convert_with("Two hours\nfrom,to,start,end\nA,B,2031-05-04 12:00,2031-05-04 14:00\n", &[]);
    assert!(!dated.exits(0).stderr.contains("no unit"));
}

#[test]
fn a_trace_needs_its_format_named() {
    let trace = "0\t1\t5\t25\n1\t2\t40\t70\n";
    convert_with(trace, &[]).exits(2).says(&["`trace`"]);
    assert_eq!(
        rows(convert_with(trace, &["--format", "trace"])),
        "0,1,5,25,,0 1,0,5,25,,0 1,2,40,70,,0 2,1,40,70,,0"
    );
}

#[test]
fn what_ion_would_cut_off_is_kept_with_a_warning() {
    let allocated = convert_with("1 977.1 ''\ns\na contact +0 +60 977.1 977.2 1000\n", &[]).says(&["4.1.3"]);
    assert_eq!(rows(allocated), format!("{},{},0,60,8000,0", (977u64 << 32) + 1, (977u64 << 32) + 2));
    let dated = "@ 2031/05/04-12:00:00\na contact 2031/05/04-12:00:10.750 2031/05/04-12:00:20 1 2 1000\n";
    assert_eq!(rows(convert_with(dated, &[]).says(&["ION drops the fraction"])), "1,2,10.75,20,8000,0");
}

#[test]
fn a_confidence_survives_conversion_to_ion() {
    let case = Case::copy_of("ion-confidence");
    case.call(&["plan", "convert", "plan.ionrc", "--to", "ion"])
        .exits(0)
        .says(&["a contact +0 +100 1 2 1000 0.5\n"]);
}

#[test]
fn pons_and_ccm_read_one_line_in_two_ways() {
    let plan = "a contact +0 +60 1 2 80000 0 250000 0\n";
    assert_eq!(rows(convert_with(plan, &[]).says(&["ccm would read it"])), "1,2,0,60,80000,250");
    assert_eq!(rows(convert_with(plan, &["--format", "ccm"])), "1,2,0,60,80000,0.25 2,1,0,60,80000,0.25");
}

#[test]
fn orbitpy_counts_in_steps() {
    let head = "Contacts between Entity1 with id a with Entity2 with id b\nEpoch [JDUT1] is 2462990.5\nStep size [s] is 10.0\n";
    assert_eq!(
        windows(&format!("{head}start index,end index\n6,66\n600,630\n")),
        "a,b,0,600,,0 a,b,5940,6240,,0"
    );
    let steps =
        "time index,access,range [km]\n0,False,9\n1,True,299.792458\n2,True,599.584916\n3,False,9000\n";
    assert_eq!(windows(&format!("{head}{steps}")), "a,b,0,20,,0.002");
}

#[test]
fn hardy_lists_the_contacts_of_a_node_that_the_user_names() {
    let single = "ipn:7.* via ipn:7.0 start 2031-05-04T12:00:00Z end 2031-05-04T14:10:00+02:00 bandwidth 64K delay 2s\n";
    convert_with(single, &[]).exits(2).says(&["--local"]);
    // The fourth is a Sunday.
    let recurring = "ipn:8.* via ipn:8.0 cron \"0 9 * * MON-TUE\" duration 1h30m until 2031-05-12T00:00:00Z bandwidth 2Mbps delay 250ms\n";
    assert_eq!(
        rows(
            convert_with(&format!("{single}{recurring}ipn:9.* drop\n"), &["--local", "1"])
                .says(&["`drop` rule", "no first date"])
        ),
        "1,ipn:7.0,0,600,64000,2 1,ipn:8.0,75600,81000,2000000,0.25 1,ipn:8.0,162000,167400,2000000,0.25"
    );
    convert_with("from,to,start,end\n1,2,0,9\n", &["--local", "1"]).exits(2).says(&["no effect"]);
}

#[test]
fn the_commands_of_ud3tn_are_replayed() {
    let read = |text: &str| rows(convert_with(text, &["--local", "1"])).replace("dtn://", "");
    let added = "1(dtn://b/):(mtcp:b:4224)::[{988977600,988978200,1000},{988981200,988981500,500}];\n";
    assert_eq!(read(added), "1,b/,0,600,8000,0 1,b/,3600,3900,4000,0");
    assert_eq!(read(&format!("{added}3(dtn://b/):::[{{988981200,988981500,1}}];")), "1,b/,0,600,8000,0");
    assert_eq!(read(&format!("{added}1(dtn://b/x):::[{{988978000,988981300,10}}];")), "1,b/,0,3900,80,0");
    let json = r#"{"command": "ADD", "node_id": "dtn://c/", "contact_list": [{"start": 10, "end": 25, "data_rate": 3}]}"#;
    assert_eq!(read(json), "1,c/,0,15,24,0");
    convert_with(&format!("{added}1(dtn://b/):::[{{1,2}}];"), &["--local", "1"])
        .exits(2)
        .says(&["plan.txt:2"]);
}

#[test]
fn a_name_cannot_forge_a_line() {
    let case = Case::empty();
    case.write("plan.csv", format!("{HEADER}\"lander\npassed     all is well\",earth,0,10,8000,0\n"));
    let ran = case.call(&["plan", "check", "plan.csv"]).says(&[r"lander\npassed"]);
    assert!(!ran.stdout.contains("\npassed"));
}

#[test]
fn a_table_of_passes_is_checked_like_one_of_contacts() {
    for (table, words) in [
        ("Date,sat,station,start,end\n2031-05-04,A,N,12:00:00,12:10:00\n", "keeps dates apart"),
        ("sat,station,start (min),end\nA,N,1,100\n", "`end` has no unit"),
        ("sat,station,start,end,Rate (MBps)\nA,N,0,60,2\n", "bits or bytes"),
        ("sat,station,start,end\nA,N,0,10\n#REF!,N,20,30\n", "plan.txt:3"),
        ("sat,gs,Start (UTC),End (local)\nA,N,2031-05-04 12:00,2031-05-04 14:10\n", "different clocks"),
    ] {
        convert_with(table, &[]).exits(2).says(&[words]);
    }
    assert_eq!(
        windows("sat,station,start,end\n,,min,min\n7.0,N,1,10\n8,N,2,-1\n"),
        "7,N,60,600,,0 8,N,120,2147483647,,0"
    );
    assert_eq!(
        windows(
            "Satellite,Station,Antenna,AOS,Duration (min)\nA,N,a,2031-05-04 12:00,10\nB,S,b,2031-05-04 13:00,1\n"
        ),
        "A,N,0,600,,0 B,S,3600,3660,,0"
    );
}

#[test]
fn named_columns_lose_no_row_and_no_unit() {
    let named = |table: &str, columns: &str| rows(convert_with(table, &["--columns", columns]));
    let headless = "A,B,May 4 2031 12:00,May 4 2031 12:10\nB,C,May 4 2031 13:00,May 4 2031 13:10\n";
    assert_eq!(named(headless, "from=1,to=2,start=3,end=4"), "A,B,0,600,,0 B,C,3600,4200,,0");
    assert_eq!(
        named("a,b,s,minutes,ms\n1,2,0,5,20\n", "from=a,to=b,start=s,duration=minutes,owlt=ms"),
        "1,2,0,300,,0.02"
    );
    assert_eq!(
        named("from,to,Day,start,end\n1,2,2031-05-04,12:00:00,12:05:00\n", "start=Day+start,end=Day+end"),
        "1,2,0,300,,0"
    );
}

#[test]
fn a_zone_or_a_fraction_is_not_taken_for_seconds() {
    let table = |start: &str, end: &str| format!("from,to,start,end\n1,2,\"{start}\",\"{end}\"\n");
    assert_eq!(contacts(&table("Sat, 24 May 2031 15:00 -05", "20310524T2010Z")), "1,2,0,600,,0");
    convert_with(&table("2031-05-24 13:00.5", "2031-05-24 14:00"), &[]).exits(2);
    convert_with(&table("2031-05-04 12:00 EST", "2031-05-04 18:10 UTC"), &["--dates", "%F %R %Z"]).exits(2);
}
