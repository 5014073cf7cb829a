use super::text::decode;
use super::*;
use crate::network::Link;

const NET: &str = "<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 2\n\
    <END OF METADATA>\n~ tail head\n\t1\t4\t900\t7\t1.5\t0.15\t4.5\t0\t0\t1\t;\n4 2 0 8 2 0 0 0 0 1; ~ ramp\n";
const TRIPS: &str = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 13.5\n<END OF METADATA>\n\n\
    Origin 3\n1 : 2.5;\nOrigin\t2\nOrigin 1\n1 : 5; 2:6; 3 : 0.0\n";

fn network(bytes: impl AsRef<[u8]>) -> Result<Network, Error> {
    parse_network(Path::new("net"), &decode(bytes.as_ref()), Factors::default()).map(|read| read.0)
}

fn trips(text: &str) -> Result<Vec<Trip>, Error> {
    parse_trips(Path::new("trips"), text, &network(NET).unwrap())
}

fn assert_error<T: std::fmt::Debug>(result: Result<T, Error>, place: &str, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.starts_with(&format!("{place}: ")) && message.contains(cause), "{message}");
}

#[test]
fn reads_links_and_the_trips_that_load_them() {
    let links = vec![
        Link {
            tail: 0,
            head: 3,
            capacity: 900.0,
            free_flow_time: 1.5,
            b: 0.15,
            power: 4.5,
            charge: 0.0,
        },
        Link {
            tail: 3,
            head: 1,
            capacity: 0.0,
            free_flow_time: 2.0,
            b: 0.0,
            power: 0.0,
            charge: 0.0,
        },
    ];
    assert_eq!(network(NET).unwrap(), Network { nodes: 4, zones: 3, first_through_node: 3, links });
    let trip = |origin, destination, demand| Trip { origin, destination, demand };
    assert_eq!(trips(TRIPS).unwrap(), [trip(0, 1, 6.0), trip(2, 0, 2.5)]);
    assert!(trips(&TRIPS.replace("13.5", "1.4e1")).is_ok());
}

#[test]
fn reads_the_same_however_the_file_was_saved() {
    for end in ["\n", "\r\n", "\r"] {
        for start in ["", "\u{FEFF}", "~ Zürich\n"] {
            let text = format!("{start}{NET}").replace('\n', end);
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, text.into_bytes()] {
                assert_eq!(network(bytes).unwrap(), network(NET).unwrap());
            }
        }
        assert_error(
            network(NET.replace("900", "x").replace('\n', end)),
            "net, line 7",
            "capacity",
        );
    }
    let latin = [b"~ Z\xFCrich\n", NET.to_lowercase().as_bytes(), b"\x1A"].concat();
    assert_eq!(network(latin).unwrap(), network(NET).unwrap());
}

#[test]
fn a_bad_network_line_is_named() {
    for (good, bad, line, cause) in [
        ("900", "-900", 7, "at least 0"),
        ("900", "0", 7, "capacity is 0"),
        ("1.5", "NaN", 7, "free-flow time"),
        ("1.5", "1e999", 7, "finite"),
        ("0.15", "0,15", 7, "decimal point"),
        ("4 2 0", "5 2 0", 8, "from 1 to 4"),
        ("4 2 0", "4 0 0", 8, "head node"),
        ("0 8 2", "0 2", 8, "9 columns"),
        ("8 2 0 0 0 0 1;", ";", 8, "a link"),
        ("~ ramp", "2 4 1 1 1 1 1 1 1 1;", 8, "one link"),
        ("LINKS> 2", "LINKS> 3", 4, "the file has 2"),
        ("LINKS> 2", "LINKS> 1", 8, "more links"),
        ("NODES> 4", "NODES> 99999999999", 2, "to 20000000"),
        ("ZONES> 3", "ZONES> 5", 1, "from 1 to 4"),
        ("<END OF METADATA>", "<NUMBER OF NODES> 5", 5, "already on line 2"),
    ] {
        assert_error(network(NET.replace(good, bad)), &format!("net, line {line}"), cause);
    }
}

#[test]
fn a_bad_trips_line_is_named() {
    for (good, bad, line, cause) in [
        ("ZONES> 3", "ZONES> 2", 1, "the network has 3"),
        ("2:6;", "", 2, "add up to 7.5"),
        ("Origin 3", "", 6, "Origin 1"),
        ("Origin 3", "Origin 4", 5, "from 1 to 3"),
        ("2.5", "-2.5", 6, "demand"),
        ("2:6;", "2:6", 9, "destination : demand;"),
        ("2:6", "4:6", 9, "destination zone"),
        ("Origin 1", "Origin 3", 9, "already on line 6"),
    ] {
        assert_error(trips(&TRIPS.replace(good, bad)), &format!("trips, line {line}"), cause);
    }
}

#[test]
fn a_wrong_file_is_named() {
    assert_error(network(""), "net", "no data");
    assert_error(network(TRIPS), "net", "network file");
    assert_error(trips(NET), "trips, line 7", "trips file");
    let absent = Path::new("absent.tntp");
    assert_error(read(absent, absent, Factors::default()), "absent.tntp", "cannot be read");
}

#[test]
fn a_file_cut_before_its_last_link_is_refused() {
    for length in 0..NET.find("1; ~").unwrap() {
        assert!(network(&NET[..length]).is_err(), "{length}");
    }
}

/// Reads the files with a toll of 30 on the first link, and with lines added above each.
fn tolled(above: [&str; 2], toll: Option<f64>, distance: Option<f64>) -> Result<Input, Error> {
    let net = above[0].to_owned() + &NET.replace("4.5\t0\t0", "4.5\t0\t30");
    let trips = above[1].to_owned() + TRIPS;
    parse((Path::new("net"), &net), (Path::new("trips"), &trips), Factors { toll, distance })
}

#[test]
fn factors_come_from_the_options_or_else_from_either_file() {
    let (stated, other) = ("<TOLL FACTOR> 0.5\n<Distance Factor> 2\n", "<TOLL FACTOR> 3\n");
    for (above, toll, distance, charges, ignored) in [
        (["", ""], None, None, [0.0, 0.0], 1),
        (["", ""], None, Some(2.0), [14.0, 16.0], 1),
        (["", ""], Some(0.5), None, [15.0, 0.0], 0),
        ([stated, ""], None, None, [29.0, 16.0], 0),
        (["", stated], None, None, [29.0, 16.0], 0),
        ([stated, stated], None, None, [29.0, 16.0], 0),
        ([stated, other], Some(0.0), None, [14.0, 16.0], 1),
    ] {
        let input = tolled(above, toll, distance).unwrap();
        assert_eq!(Vec::from_iter(input.network.links.iter().map(|link| link.charge)), charges);
        assert_eq!(input.ignored_tolls, ignored);
    }
    assert_error(tolled([stated, other], None, None), "trips, line 1", "0.5 in the network file");
    assert_error(tolled(["<TOLL FACTOR> -1\n", ""], None, None), "net, line 1", "at least 0");
    assert_error(tolled(["", ""], Some(1e308), None), "net, line 7", "overflows");
}

#[test]
fn a_toll_or_a_length_is_checked_only_if_it_counts() {
    let both = Factors { toll: Some(1.0), distance: Some(1.0) };
    let short = NET.replace("\t0\t0\t1\t;", ";").replace(" 0 0 1;", ";");
    for (text, cause) in [
        (short, "no column 9 for the toll"),
        (NET.replace("4.5\t0\t0", "4.5\t0\t-2"), "the toll, a finite number of at least 0"),
        (NET.replace("900\t7", "900\t7,5"), "the length"),
    ] {
        assert_error(parse_network(Path::new("net"), &text, both), "net, line 7", cause);
        assert!(network(text).is_ok());
    }
}
