use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};
use proptest::{collection::vec, proptest};

use super::*;

fn link(tail: usize, head: usize, free_flow_time: f64, b: f64, power: f64) -> Link {
    Link { tail, head, capacity: 1.0, free_flow_time, b, power, charge: 0.0 }
}

/// Every node is a zone, and the trip is from node 0 to node 1.
fn one_trip(
    links: &[Link],
    first_through_node: usize,
    demand: f64,
) -> Result<Assignment, assignment::Error> {
    let network = Network { nodes: 4, zones: 4, first_through_node, links: links.into() };
    assign(&network, &[Trip { origin: 0, destination: 1, demand }], 1e-13, None, |_| ())
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} against {expected:?}");
}

#[test]
fn the_shortcut_slows_everyone() {
    let (mut network, trips) = braess();
    let with = assign(&network, &trips, 1e-12, None, |_| ()).unwrap();
    assert_near(&with.flows, &[4.0, 2.0, 2.0, 2.0, 4.0], 1e-6);
    assert!(csv(&network, &with).starts_with("from,to,flow,time\n1,3,"));
    network.links.remove(3);
    let without = assign(&network, &trips, 1e-12, None, |_| ()).unwrap();
    assert_near(&[with.total_time / 6.0, without.total_time / 6.0], &[92.0, 83.0], 1e-6);
}

#[test]
fn fractional_powers_power_zero_and_constant_links() {
    // Parallel roads, of which all in use take 9: 1 + 4√4, 1 + 4^1.5 and 3(1 + 2).
    let roads = [(1.0, 4.0, 0.5), (1.0, 1.0, 1.5), (3.0, 2.0, 0.0), (9.5, 0.0, 4.0)];
    let found = one_trip(&roads.map(|(t, b, power)| link(0, 1, t, b, power)), 0, 20.0).unwrap();
    assert_near(&found.flows, &[4.0, 4.0, 12.0, 0.0], 1e-9);
    assert_near(&[found.objective], &[4.0 + 64.0 / 3.0 + 4.0 + 12.8 + 108.0], 1e-9);
}

#[test]
fn no_path_passes_through_a_closed_zone() {
    let links = [(0, 2, 0.0), (2, 1, 0.0), (0, 3, 5.0), (3, 1, 5.0)]
        .map(|(i, j, t)| link(i, j, t, 0.0, 0.0));
    assert_eq!(one_trip(&links, 2, 1.0).unwrap().flows, [1.0, 1.0, 0.0, 0.0]);
    assert_eq!(one_trip(&links, 3, 1.0).unwrap().flows, [0.0, 0.0, 1.0, 1.0]);
    let message = one_trip(&links, 4, 1.0).unwrap_err().to_string();
    assert!(message.starts_with("no path leads from zone 1 to zone 2"), "{message}");
}

#[test]
fn overflow_is_an_error_and_no_demand_is_none() {
    let steep = one_trip(&[link(0, 1, 1.0, 1.0, 400.0)], 0, 10.0);
    assert!(matches!(steep, Err(assignment::Error::Overflow)));
    assert_eq!(assign(&braess().0, &[], 1e-12, None, |_| ()).unwrap().flows, [0.0; 5]);
}

/// The exit status, the output, the log and the CSV file of a run on two parallel roads for ten
/// travellers. Each takes 1 + flow; the first has a toll of 100, and the second a length of 25.
fn two_roads(test: &str, options: &str) -> (u8, String, String, String) {
    let folder = std::env::temp_dir().join(format!("traffic-{}-{test}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let [net, trips, flows] = ["net", "trips", "flows"].map(|name| folder.join(name));
    let text = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n\
        1 2 1 0 1 1 1 0 100 1;\n1 2 1 25 1 1 1 0 0 1;\n";
    std::fs::write(&net, text).unwrap();
    std::fs::write(&trips, "<NUMBER OF ZONES> 2\nOrigin 1\n2 : 10;\n").unwrap();
    let files = [net, trips, "--csv".into(), flows.clone()].map(PathBuf::into_os_string);
    let arguments = files.into_iter().chain(options.split_whitespace().map(Into::into));
    let (mut out, mut log) = (Vec::new(), Vec::new());
    let status = run(arguments, &mut out, &mut log).unwrap();
    let flows = std::fs::read_to_string(flows).unwrap();
    std::fs::remove_dir_all(folder).unwrap();
    (status, String::from_utf8(out).unwrap(), String::from_utf8(log).unwrap(), flows)
}

fn numbers(csv: &str) -> Vec<f64> {
    csv.lines().skip(1).flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn tolls_and_lengths_enter_the_cost() {
    // Both roads cost 7.5: 1 + 4.5 + 2, and 1 + 5.5 + 1.
    let (status, out, log, csv) = two_roads("cost", "--toll-factor 0.02 --distance-factor 0.04");
    assert!(status == 0 && csv.starts_with("from,to,flow,time,cost\n"), "{csv}");
    assert_near(&numbers(&csv), &[1.0, 2.0, 4.5, 5.5, 7.5, 1.0, 2.0, 5.5, 6.5, 7.5], 1e-9);
    for line in ["objective  49.7500", "time    6.0500", "cost           7.5000"] {
        assert!(out.contains(line), "{out}");
    }
    assert!(log.starts_with("cost = time + 0.02 * toll + 0.04 * length\n"), "{log}");
    assert!(!log.contains("warning"), "{log}");
}

#[test]
fn an_ignored_toll_is_pointed_out() {
    let (status, _, log, csv) = two_roads("ignored", "--time-limit 1e300");
    assert!(status == 0 && log.contains("the tolls on 1 of 2 links are ignored"), "{log}");
    assert_near(&numbers(&csv), &[1.0, 2.0, 5.0, 6.0, 1.0, 2.0, 5.0, 6.0], 1e-9);
}

#[test]
fn the_flows_are_written_when_time_runs_out() {
    let (status, out, log, csv) = two_roads("time", "--time-limit 1e-300");
    assert_eq!(status, OUT_OF_TIME);
    assert!(out.contains("9.09e-1 (target not reached)"), "{out}");
    assert!(log.contains("the gap 1e-12 was not reached"), "{log}");
    assert_eq!(numbers(&csv), [1.0, 2.0, 10.0, 11.0, 1.0, 2.0, 0.0, 1.0]);
}

#[test]
fn a_round_stops_when_time_runs_out() {
    let links = [link(0, 1, 1.0, 1.0, 1.0); 2];
    let path = |a: usize, flow: f64| network::Path { links: vec![a], flow };
    let mut trips = [vec![path(0, 10.0), path(1, 0.0)]];
    assert_eq!(balance::balance(&mut trips, &links, vec![10.0, 0.0], 4, &|| true).unwrap(), 0);
}

#[test]
fn a_bad_option_is_named() {
    for (arguments, message) in [
        ("--gap 0", "--gap needs a positive number, but got \"0\""),
        ("--gap inf", "--gap needs a positive number"),
        ("--time-limit", "--time-limit needs a positive number of seconds"),
        ("--time-limit 5m", "seconds, but got \"5m\""),
        ("--time-limit -1", "seconds, but got \"-1\""),
        ("a b --toll-factor -1", "--toll-factor needs a number of at least 0"),
        ("a b --toll-factor NaN", "--toll-factor needs"),
        ("a b --distance-factor 0,04", "with a decimal point"),
        ("--toll-factor 1", "give NET and TRIPS"),
        ("--csv --gap 1", "--csv needs a file"),
        ("--tolls 1", "--tolls is unknown"),
        ("a", "two files or none"),
    ] {
        let error = Options::parse(arguments.split(' ').map(Into::into)).unwrap_err();
        assert!(error.contains(message), "{arguments}: {error}");
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn the_best_known_objectives() {
    let folder =
        PathBuf::from(std::env::var_os("HALPERN_DATA").expect("set HALPERN_DATA")).join("tntp");
    for (name, best) in [("SiouxFalls", 4231335.28710744), ("Anaheim", 1286032.17109603)] {
        let [net, trips] = ["net", "trips"].map(|kind| folder.join(format!("{name}_{kind}.tntp")));
        let tntp::Input { network, trips, .. } =
            tntp::read(&net, &trips, Default::default()).unwrap();
        let found = assign(&network, &trips, 1e-11, None, |_| ()).unwrap();
        assert_near(&[found.objective / best], &[1.0], 1e-11);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::with_cases(64) })]

    /// The gap is computed anew from the link flows, by the method of Floyd and Warshall.
    #[test]
    fn random_networks_reach_equilibrium(
        roads in vec((0..8usize, 0..8usize, 0.0..5.0, 0.0..2.0, 0..12u8), 8..40),
        demands in vec(0.01..1.0, 64),
    ) {
        // The first roads make a ring, so that every trip has a path.
        let road = |(k, &(i, j, t, b, power)): (usize, &(usize, usize, f64, f64, u8))| {
            let (i, j) = if k < 8 { (k, (k + 1) % 8) } else { (i, j) };
            link(i, j, t, b, 0.5 * f64::from(power))
        };
        let links = roads.iter().enumerate().map(road).collect();
        let network = Network { nodes: 8, zones: 8, first_through_node: 0, links };
        let trip = |k: usize| Trip { origin: k / 8, destination: k % 8, demand: demands[k] };
        let trips: Vec<Trip> = (0..64).filter(|k| k % 9 != 0).map(trip).collect();
        let flows = assign(&network, &trips, 1e-11, None, |_| ()).unwrap().flows;

        let (mut least, mut surplus, mut spent) = ([[f64::INFINITY; 8]; 8], [0.0; 8], 0.0);
        for (&Link { tail, head, free_flow_time, b, power, .. }, flow) in network.links.iter().zip(flows) {
            let time = free_flow_time * (1.0 + b * flow.powf(power));
            least[tail][head] = time.min(least[tail][head]);
            surplus[tail] -= flow;
            surplus[head] += flow;
            spent += flow * time;
        }
        for (k, i, j) in (0..512).map(|at| (at / 64, at / 8 % 8, at % 8)) {
            least[i][j] = least[i][j].min(least[i][k] + least[k][j]);
        }
        let mut needed = 0.0;
        for Trip { origin, destination, demand } in trips {
            surplus[origin] += demand;
            surplus[destination] -= demand;
            needed += demand * least[origin][destination];
        }
        assert_near(&surplus, &[0.0; 8], 1e-11);
        assert_near(&[needed / spent], &[1.0], 1.01e-11);
    }
}
