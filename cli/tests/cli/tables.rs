//! Node lists and traces, as people and their programs save them.

use serde_json::{Value, json};

use crate::plan::column;
use crate::sandbox::{Ran, Sandbox};

const NODES: &str = "name,availability\nZoë,0.95\nb,0.505\n";
const TRACE: &str = "node,start,end\na,0,1500.5\na,2000,3000\nb,1000,2500\n";

fn place(file: impl AsRef<[u8]>) -> Ran {
    Sandbox::new().run_on(file.as_ref(), "plan place - --target 0.9 --blocks 2 --json")
}

fn read_with(options: &str, trace: &str) -> Ran {
    let words = format!(
        "simulate retrieval -k 2 -n 6 --block-time 9s --runs 20 --json --trace - {options}"
    );
    Sandbox::new().run_on(trace.as_bytes(), &words)
}

fn clean_nodes() -> Value {
    json!([{"name": "Zoë", "availability": 0.95}, {"name": "b", "availability": 0.505}])
}

#[test]
fn every_unicode_form_gives_the_clean_result() {
    let marked = format!("\u{feff}{NODES}");
    for file in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        NODES.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ] {
        assert_eq!(place(file).says_nothing().json()["nodes"], clean_nodes());
    }
}

#[test]
fn a_code_page_is_guessed_aloud_or_given() {
    let file = b"name,availability\nZo\xeb,0.95\nb,0.505\n";
    assert_eq!(place(file).says("line 2").says("--encoding").json()["nodes"], clean_nodes());
    let given = Sandbox::new().run_on(file, "plan place - --target 0.9 --encoding windows-1251");
    given.says_nothing().prints("Zoл");
}

#[test]
fn every_layout_gives_the_clean_result() {
    for file in [
        "name;availability\r\nZoë;0,95\r\nb;0,505\r\n",
        "name\tavailability\rZoë\t95%\rb\t50,5 %",
        "AVAILABILITY,Notes,Name\n\"0,95\",\"x, \"\"y\"\"\nz\",Zoë\n.505,,b",
        "Node availability, 2026\n\n,,\nNode name,Availability (%),\nZoë,95,\n,,\n\nb,50.5,\n",
        "Availability\nsep=;\nname;availability\nZoë;0.95\nname;availability\nb;5.05E-01",
        "# exported\nname, availability\n \"Zoë\", \"0.95\"\n# spare, later\nb , 0.505 ",
        "| name | availability |\n|---|---|\n| Zoë | 0.95 |\n| b | 0.505 |",
        "name   availability\nZoë    0.95\nb      0.505",
    ] {
        assert_eq!(place(file).exits(0).says_nothing().json()["nodes"], clean_nodes(), "{file}");
    }
    let one_column = place("Node availability\n\navailability\n0,95\n0,505").exits(0).json();
    assert_eq!(column(&one_column["nodes"], "availability"), json!([0.95, 0.505]));
}

#[test]
fn doubtful_node_lists_are_refused_with_line_and_cause() {
    for (file, message) in [
        ("name,availability\n\na,0.9\n\nb,95", "line 5: 95 is above 1; for a percentage write 95%"),
        ("name,availability\na,0,95", "line 2: there are 3 cells under 2 headings"),
        ("name,availability,note\na,0,95\nb,0.9,x", "line 2: '0,95' could be one number or two"),
        ("name,availability,rack\na,0,95\nb,0,9", "line 2: '0,95' could be"),
        ("name,availability %,note\na,99,5\nb,98,5", "line 2: '99,5' could be"),
        ("name,availability %,rack\na,99,5,\nb,98,", "line 2: '99,5' could be"),
        ("availability,name,note\n0.9,a,\n0,95,b", "line 3: '0,95' could be"),
        ("name,availability\na,0.5\nb,0.9\nAvg,0.7", "line 4: 'Avg' looks like a summary"),
        ("name,availability\na,0.5\nMean uptime (1 node):,0.5", "line 3: 'Mean uptime"),
        ("box,availability\na,0.5\nMEDIAN,0.5", "line 3: 'MEDIAN' looks like a summary"),
        ("name,availability_zone\na,1", "line 1: 'zone' in 'availability_zone' is no unit"),
        ("name,uptime (days)\na,0.5", "line 1: 'days' in 'uptime (days)' is no unit"),
        ("uptime 7d,uptime 30d\n0.9,0.8", "--column 'availability=HEADING'"),
        ("name,availability\na,\n", "line 2: the availability is missing"),
        ("name,availability\na,n/a\n", "line 2: 'n/a' is not a probability"),
        ("name,availability\na,0.9\nAverage,0.9", "line 3: 'Average' looks like a summary"),
        ("availability,name\n0.9,\"a\n0.8,b\n", "line 2: a quote is never closed"),
        ("name,availability %\na,0.9", "line 1: the heading says percent"),
        ("availability,Availability\n0.9,0.8", "line 1: several columns"),
        ("\na,0.9\nb,0.8", "line 2: expected a header with 'availability'"),
        ("name,availability\n", "no rows"),
        ("", "empty"),
        ("PK\x03\x04", "save it as CSV"),
    ] {
        place(file).exits(2).says(message);
    }
}

#[test]
fn names_stay_text() {
    let ran = Sandbox::new().run_on(b"name,availability\n\x1b[2J,1", "plan place - --target 0.9");
    assert!(!ran.exits(0).prints("[2J").stdout().contains('\x1b'));
}

#[test]
fn every_form_of_a_trace_gives_the_clean_result() {
    let clean = read_with("", TRACE).exits(0).json();
    for trace in [
        "Sessions\n\nEnd;Start;Node\n2.500;1.000;b\n3.000;2.000;a\n1.500,5;0;a",
        "node_id\tstart_time (ms)\tend (s)\na\t0\t1 500.5\na\t2e6\t3000\nb\t1000000\t2500 s",
        "node,start,end\na,0,900\na,800,\"1,500.5\"\na,\"2,000\",50min\nb,1000,2500",
    ] {
        assert_eq!(read_with("", trace).exits(0).json(), clean, "{trace}");
    }
}

#[test]
fn names_that_look_alike_are_one_node() {
    let trace = "node,start,end\nZoë,0,1500.5\nZOE\u{308}.,2000,3000\nb,1000,2500\n";
    assert_eq!(read_with("", trace).says("one node").json(), read_with("", TRACE).json());
}

#[test]
fn doubtful_traces_are_refused_with_line_and_cause() {
    let open = "node;start;end\na;0;1.500";
    read_with("", open).exits(2).says("line 2: '1.500' could have decimals or thousands");
    read_with("--decimal-mark comma", open).exits(0);
    for (rows, message) in [
        ("a,5,3", "line 2: the period ends at 3"),
        ("a,0,9\nb,01/02/2026,9", "line 3: '01/02/2026' is not a number of seconds"),
        ("a,0,9\nb,2026-01-01,2026-01-02", "line 3: some periods start at a date"),
        ("a,1767225600,1767229200\nb,0,", "line 3: some periods start at a date"),
        ("a,1767225600000,1767229200000", "line 2: the start is thousands of years away"),
        ("a,2026-01-01T00:00Z,2026-01-01T06:00", "line 2: '2026-01-01T06:00' has no time zone"),
        ("a,0,9\nAvg,0,9", "line 3: 'Avg' looks like a summary"),
        ("a,0,9\nSource: logs,,", "line 3: the start is missing"),
        ("a,0,", "the trace has no length"),
        ("a,0,\nb,0,9\na,5,9", "line 4: this node has a period with no end, and yet a later"),
        (",0,9", "line 2: the node is missing"),
    ] {
        read_with("", &format!("node,start,end\n{rows}")).exits(2).says(message);
    }
}

#[test]
fn ordinary_headings_are_understood() {
    for file in [
        "hostname,availability\nZoë,0.95\nb,0.505",
        "serverName,avgAvailability\nZoë,0.95\nb,0.505",
        "ID,Disk,Node availability\n7,Zoë,0.95\n8,b,0.505",
        "name,Availability (30d)\nZoë,95%\nb,50.5%",
        "Host name,\"Uptime, last 90 days (%)\"\nZoë,95\nb,50.5",
        "name,availability_zone,uptime\nZoë,eu-1a,0.95\nb,eu-1b,0.505",
        "name,availability %,rack\nZoë,95,1\nb,50.5,2",
    ] {
        assert_eq!(place(file).exits(0).says_nothing().json()["nodes"], clean_nodes(), "{file}");
    }
}

#[test]
fn an_option_names_a_column() {
    let file = b"Box,Reachable%,availability\nZo\xc3\xab,95,0.5\nb,50.5,0.99";
    place(file).exits(0).says("--column 'name=Box'");
    let with = |options| {
        Sandbox::new().run_on(file, &format!("plan place - --target 0.9 --json {options}"))
    };
    let chosen = with("--column name=box --column availability=Reachable%");
    assert_eq!(chosen.says_nothing().json()["nodes"], clean_nodes());
    with("--column name=Crate").exits(2).says("expected a header with 'availability,Crate'");
    with("--column colour=Box").exits(2).says("takes availability, name");

    let trace = TRACE.replace("node,start,end", "who,in,out");
    let options = "--column node=who --column start=in --column end=out";
    assert_eq!(read_with(options, &trace).json(), read_with("", TRACE).json());
}

#[test]
fn rows_that_are_no_nodes_are_told_of() {
    for comment in ["#attic,0.3", "# attic,0.3", " //attic,0.3"] {
        let ran = place(NODES.replace("Zoë", &format!("{comment}\nZoë")));
        assert_eq!(ran.says("line 2: left out 1 commented-out row").json()["nodes"], clean_nodes());
    }
    for file in ["name,availability\n#1,0.9\n#2,0.9", "name,availability\n\"#1\",0.9\n\"#2\",0.9"] {
        assert_eq!(
            column(&place(file).says_nothing().json()["nodes"], "name"),
            json!(["#1", "#2"])
        );
    }
    place(format!("{NODES},0.7275")).says("node 3 has no name");
}

#[test]
fn traces_are_online_as_often_as_they_say() {
    for (trace, online) in [
        ("node,start,end\na,1767225600,1767229200\nb,0,0", 0.5),
        ("node,start,end\na,0,3600\nb,1e6,1e6", 0.5),
        ("node,start,end,state\na,0,3600,up\na,3600,7200,down", 0.5),
        ("host,from,to,Status\na,0,100,ONLINE\na,20,45,Offline\na,30,40,offline", 0.75),
        ("node,start,end,up\na,0,100,1\na,50,,0\nb,0,100,0", 0.25),
        ("nodeId,startTime,endTime\na,0,3600\nb,0,1800", 0.75),
        (
            "peer_id,started_at,ended_at\na,2026-01-01T00:00:00Z,2026-01-01T06:00:00Z\nb,2026-01-01T04:00:00+01:00,NULL",
            0.75,
        ),
        ("node,start,end\na,0,3600\nb,0,", 1.0),
        ("node,start,end\na,0,100\nb,100,-\nc,400", 1.0 / 3.0),
    ] {
        let found = read_with("", trace).exits(0).says_nothing().json();
        assert_eq!(found["availability"], online, "{trace}");
    }
}

#[test]
fn one_unit_serves_both_times() {
    let trace = "node,start (ms),end\na,0,1500500\na,2000000,3000000\nb,1000000,2500000";
    assert_eq!(read_with("", trace).says("read as ms").json(), read_with("", TRACE).json());
}

#[test]
fn states_that_are_not_understood_are_told_of() {
    let trace = "node,start,end,state\na,0,50,up\nb,0,100,degraded";
    read_with("", trace).exits(2).says("line 3: the state 'degraded'");
    assert_eq!(read_with("--column state=", trace).says_nothing().json()["availability"], 0.75);
    read_with("", &trace.replace("up", "Ohio")).exits(0).says("every period counts as online");
}
