//! The flags, keywords, codes and exit statuses.
//!
//! They are frozen: a change that needs an edit to these tests breaks users' scripts.

use crate::INF;
use crate::expression::{n, op, v};
use crate::model::Model;
use crate::run::{Folder, Output, call, solved};

/// Its solution is (2, 0).
fn market() -> Model {
    let model = Model::new(&[(0.0, INF, 9.0), (0.0, 5.0, 1.0)]);
    model.pair(op(5, [v(0), n(3.0)]) + v(1) - n(8.0), 0).pair(v(1) + n(3.0) - v(0), 1)
}

fn at_solution() -> Model {
    Model { start: vec![2.0, 0.0], ..market() }
}

fn unbounded() -> Model {
    Model::new(&[(0.0, INF, 0.0); 2]).pair(v(0) - n(1.0), 0).pair(n(-1.0), 1)
}

#[test]
fn version_and_help() {
    let folder = Folder::with("");
    for flag in ["-v", "--version"] {
        assert_eq!(folder.run(flag).stdout, format!("halpern {}\n", env!("CARGO_PKG_VERSION")));
    }
    for (flag, part) in
        [("-h", "--order"), ("-?", "--csv"), ("--help", "Usage"), ("-=", "time_limit")]
    {
        let output = folder.run(flag);
        assert!(output.status == 0 && output.stdout.contains(part));
    }
}

#[test]
fn a_person_sees_the_size_the_progress_and_the_values() {
    let folder = Folder::with(market().text());
    folder.write("model.col", "\u{feff}price\r\nrent\r\n");
    let output = folder.run("model.nl");
    for part in ["2 variables", "2 complementarities", "solution found", "price  2.0", "rent   0.0"]
    {
        assert!(output.stdout.contains(part), "{}", output.stdout);
    }
    assert!(
        output.status == 0
            && output.stderr.contains("residual")
            && !folder.path("model.sol").exists()
    );
}

#[test]
fn flags() {
    let folder = Folder::with(market().text());
    let all = "--order 3 --method=halpern-atm --tolerance 1e-3 --time-limit 60 --threads 1 --quiet -e -s -- model";
    let output = folder.run(all);
    assert_eq!((output.status, &*output.stderr, output.stdout.lines().count()), (0, "", 2));
    assert!(market().residual(&folder.sol("model.sol").values) <= 1e-3);
    assert_eq!(folder.run("model.nl -q -o other.sol").status, 0);
    assert_eq!(folder.sol("other.sol").code, 0);
}

#[test]
fn a_failure_lists_the_worst_rows_by_name() {
    let folder = Folder::with(unbounded().text());
    folder.write("model.row", "market\nsubsidy\nobjective\n");
    folder.write("model.col", "price\noutput\n");
    let output = folder.run("model.nl");
    assert!(
        output.status == 1 && output.stdout.contains("subsidy = -1.0, complementary to output")
    );
    folder.write("model.col", "stale\n");
    assert!(folder.run("model.nl").stdout.contains("_svar[2] fastest"));
}

#[test]
fn values_as_csv_hold_no_formula() {
    let folder = Folder::with(at_solution().text());
    folder.write("model.col", "=SUM(A1)\nx[\"a\",1];@b\n");
    let expected =
        "name,value,lower,upper\n'=SUM(A1),2.0,0.0,\n\"x[\"\"a\"\",1];'@b\",0.0,0.0,5.0\n";
    assert_eq!(folder.run("model.nl --csv -").stdout, expected);
    assert_eq!(folder.run("model.nl --csv values.csv").status, 0);
    assert_eq!(folder.read("values.csv"), expected);
}

#[test]
fn the_derivative_check_finds_a_kink() {
    assert_eq!(
        Folder::with(market().text()).run("model.nl --check-derivatives --order 4").status,
        0
    );
    let kinked = Model::new(&[(-INF, INF, 0.0)]).pair(op(15, [v(0)]), 0);
    let output = Folder::with(kinked.text()).run("model.nl --check-derivatives");
    assert!(
        output.status == 1 && output.stdout.contains("_scon[1] in _svar[1]"),
        "{}",
        output.stdout
    );
}

#[test]
fn the_sol_file_of_a_tool() {
    let folder = Folder::with("");
    folder.write("a.pyomo.nl", at_solution().text());
    for stub in ["a.pyomo.nl -AMPL", "a.pyomo -AMPLln"] {
        assert_eq!(folder.run(stub).status, 0);
        assert!(
            folder
                .read("a.pyomo.sol")
                .ends_with("\n\nOptions\n3\n1\n1\n0\n2\n0\n2\n2\n2.0\n0.0\nobjno 0 0\n")
        );
        std::fs::remove_file(folder.path("a.pyomo.sol")).unwrap();
    }
    folder.write("model.nl", at_solution().text().replace("g3 1 1 0", "g3 1 3 0 1e-5"));
    folder.run("model -AMPL");
    assert!(folder.read("model.sol").contains("Options\n5\n1\n3\n0\n2\n0\n2\n2\n1e-5\n2.0\n"));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn codes() {
    assert_eq!(call(&unbounded(), "").code, 201);
    let limits = [
        ("major_iteration_limit=1", 400),
        ("cumulative_iteration_limit 1", 401),
        ("time_limit=0", 402),
    ];
    for (keyword, code) in limits {
        let sol = call(&market(), keyword);
        assert!(sol.code == code && sol.values.len() == 2, "{sol:?}");
    }
    let no_root = Model::new(&[(-INF, INF, 0.3)]).equation(op(41, [v(0)]), 2.0);
    assert_eq!(call(&no_root, "").code, 510);
}

#[test]
fn no_iterations_judge_the_start() {
    let sol = call(&market(), "cumulative_iteration_limit=0");
    assert_eq!((sol.code, sol.values), (401, vec![9.0, 1.0]));
    let calibrated = Model { start: vec![2.0 + 1e-8, 0.0], ..market() };
    assert_eq!(solved(&calibrated, "cumulative_iteration_limit=0"), calibrated.start);
}

#[test]
fn keywords() {
    for order in 1..=6 {
        solved(&market(), &format!("order={order} threads=1 wantsol=1"));
    }
    solved(&market(), "method=\"halpern-npe\" output=\"no\" CON_TOL = 1e-7 logfile version");
    let folder = Folder::with(market().text());
    let output = folder.run("model -AMPL crash_method=none nms no crash_method=pnewton output=no");
    let notes = Vec::from_iter(output.stdout.lines().filter(|line| line.contains("ignored")));
    assert!(
        notes.len() == 1 && notes[0].ends_with(": crash_method, nms") && output.stderr.is_empty()
    );
    folder.write("path.opt", "* A comment\nmajor_iteration_limit 1;\n");
    assert_eq!(folder.call("optfile=path.opt").code, 400);
}

#[test]
fn arguments_win_over_the_environment() {
    let folder = Folder::with(market().text());
    for name in ["halpern_options", "path_options", "pathampl_options"] {
        for (arguments, code) in [("", 400), ("major_iteration_limit=500", 0)] {
            let mut command = folder.command(&format!("model -AMPL {arguments}"));
            Output::of(command.env(name, "logfile=\"a b\" major_iteration_limit=1"));
            assert_eq!(folder.sol("model.sol").code, code);
        }
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_point() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    // Order 1 would take billions of steps on so flat a row.
    let flat =
        Model::new(&[(-INF, INF, 0.0); 2]).pair(v(0) - n(1.0), 0).pair(n(1e-9) * v(1) - n(1.0), 1);
    let folder = Folder::with(flat.text());
    let mut command = folder.command("model.nl method=extragradient major_iteration_limit=1e12");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut table = BufReader::new(child.stderr.take().unwrap()).lines();
    table.nth(20).unwrap().unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    table.for_each(drop);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let sol = folder.sol("model.sol");
    assert!(sol.code == 403 && sol.values[1] > 0.0, "{sol:?}");
}

#[test]
fn a_solution_comes_with_its_accuracy() {
    assert!(call(&market(), "").message.contains("; error about "));
    let line = Model::new(&[(-INF, INF, 0.0); 2]).pair(v(0) - v(1) - n(2.0), 0);
    let sol = call(&line.pair(v(1) - v(0) + n(2.0), 1), "");
    assert!(sol.code == 0 && sol.message.contains("x is not unique"), "{sol:?}");
}

#[test]
fn several_options_in_one_argument() {
    let folder = Folder::with(market().text());
    folder.write("my options", "major_iteration_limit 1\n");
    for argument in [
        "order=3 major_iteration_limit=1",
        "nms no maj_ite_lim 1",
        "optfile=my options",
        "optfile='my options' order=3",
    ] {
        let output = Output::of(folder.command("model -AMPL").arg(argument));
        assert_eq!((output.status, folder.sol("model.sol").code), (0, 400), "{argument}");
    }
}

#[test]
fn the_sol_file_may_be_named_without_a_space() {
    let folder = Folder::with(market().text());
    assert_eq!(folder.run("-oother.sol model").status, 0);
    assert_eq!(folder.sol("other.sol").code, 0);
    assert!(folder.run("model -order 3").stderr.contains("-order is not a flag"));
}

#[test]
fn wantsol_8_prints_no_message() {
    let folder = Folder::with(market().text());
    assert_eq!(folder.run("model -q wantsol=9").stdout, "");
    assert!(folder.sol("model.sol").message.contains("solution found"));
    assert_eq!(folder.run("model -q wantsol=10").stdout.lines().count(), 2);
}

#[test]
fn a_logfile_has_the_whole_log() {
    let folder = Folder::with(market().text());
    assert!(!folder.run("model -AMPL logfile=run.log output=no").stdout.contains("ignored"));
    let log = folder.read("run.log");
    assert!(
        ["2 variables", "start", "solution found"].iter().all(|part| log.contains(part)),
        "{log}"
    );
    for (file, part) in [("model.nl", "overwritten"), ("absent/run.log", "cannot be written")] {
        let output = folder.run(&format!("model logfile={file}"));
        assert!(output.status == 2 && output.stderr.contains(part), "{}", output.stderr);
    }
}

#[test]
fn the_message_of_a_sol_file_is_one_line() {
    let message = call(&market(), "").message;
    assert!(message.contains("solution found; residual "), "{message}");
    let message = call(&unbounded(), "").message;
    assert!(!message.contains('\n') && message.contains(" s. The worst of "), "{message}");
}

#[test]
fn diagnose_reports_and_sets_the_exit_status() {
    let output = Folder::with(market().text()).run("model --diagnose -q");
    assert!(output.status == 0 && output.stdout.contains("Nothing was found"), "{}", output.stdout);
    let folder = Folder::with(unbounded().text());
    assert!(folder.run("model -q").stdout.contains("--diagnose"));
    let output = folder.run("model --diagnose -q");
    assert!(output.status == 1 && output.stdout.contains("Diagnosis at the start"));
}

#[test]
fn prove_succeeds_only_with_a_proof() {
    let output = Folder::with(market().text()).run("model --prove -q");
    assert!(output.status == 0 && output.stdout.contains("proved: an exact"), "{}", output.stdout);
    for flags in ["--prove", "-AMPL --prove"] {
        assert_eq!(Folder::with(unbounded().text()).run(&format!("model {flags}")).status, 1);
    }
    assert_eq!(Folder::with(market().text()).run("model --prove --check-derivatives").status, 2);
}
