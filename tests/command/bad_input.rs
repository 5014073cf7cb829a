//! Each fault gets one line that says where it is.

use crate::INF;
use crate::expression::{n, op, v};
use crate::model::{FORMATS, Format, Model};
use crate::run::{Folder, call};

fn model() -> Model {
    Model::new(&[(0.0, INF, 1.0)]).lifted_pair(op(44, [v(0)]) - n(7.5), 0)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, parts: &[&str]) {
    let folder = Folder::with(bytes);
    for arguments in ["model.nl", "model -AMPL"] {
        let output = folder.run(arguments);
        let says = parts.iter().all(|part| output.stderr.contains(part));
        assert!(
            output.status == 2 && says && output.stderr.lines().count() == 1,
            "{}",
            output.stderr
        );
        assert!(!folder.path("model.sol").exists());
    }
}

/// The text with one line replaced, and the words that name that line.
fn edited(old: &str, new: &str) -> (String, String) {
    let text = model().text();
    let at = text.find(old).unwrap();
    (text.replacen(old, new, 1), format!("line {}:", text[..=at].lines().count()))
}

#[test]
fn a_truncated_file() {
    for format in [Format::Text, Format::Binary] {
        let bytes = model().write(format);
        // A text file that is cut within its last number is still a file.
        for length in 0..bytes.len() - if format == Format::Text { 4 } else { 0 } {
            let output = Folder::with(&bytes[..length]).run("model.nl");
            let placed =
                ["model.nl, line ", "model.nl, byte "].iter().any(|at| output.stderr.contains(at));
            assert!(output.status == 2 && placed, "{format:?}, {length}: {}", output.stderr);
        }
    }
}

#[test]
fn a_line_that_is_wrong() {
    let cases = [
        ("v0", "v2", "out of range"),
        ("v0", "v-1", "out of range"),
        ("C1", "C9", "out of range"),
        ("C1", "C0", "repeated"),
        ("5 1 1", "5 1 0", "counted from 1"),
        ("5 1 1", "5 1 3", "out of range"),
        ("o44", "o99", "opcode 99"),
        ("o44", "f0 1", "imported function"),
        ("n7.5", "n7,5", "\"7,5\""),
        ("n7.5", "nnan", "NaN"),
        ("n7.5", "n7 5", "end of the line"),
        ("x2", "x99999999999", "bytes follow"),
        ("k1", "Q1", "no segment"),
        ("k1", "L0", "logical"),
        (" 0 0 0 1\n", " 0 1 0 1\n", "imported function"),
        (" 0 0 0 0 0\t", " 0 1 0 0 0\t", "integer"),
        (" 2 2 0", " 30000000 2 0", "bytes follow"),
        (" 2 2 0", " 9000000000000000000 2 0", "past the limit"),
        ("g3", "x3", "not an .nl file"),
    ];
    for (old, new, part) in cases {
        let (text, line) = edited(old, new);
        assert_refused(text, &[&line, part]);
    }
}

#[test]
fn an_objective() {
    for format in FORMATS {
        let place = if format == Format::Text { "line " } else { "byte " };
        assert_refused(
            Model { objective: Some(v(0) * v(0)), ..model() }.write(format),
            &[place, "objective"],
        );
    }
    let linear = Model { objective: Some(n(0.0)), ..model() }.text() + "G0 1\n0 2\n";
    assert_refused(linear, &["objective"]);
}

#[test]
fn a_defined_variable_that_uses_itself() {
    let model = Model { defined: vec![(Vec::new(), v(2))], ..model() };
    assert_refused(model.text(), &["line 12:", "before its V segment"]);
}

#[test]
fn a_system_that_is_not_square() {
    let model = Model::new(&[(-INF, INF, 0.0); 2]).equation(v(0) + v(1), 1.0);
    let output = Folder::with(model.text()).run("model.nl");
    assert!(
        output.status == 2 && output.stderr.contains("1 equations for 2 variables"),
        "{}",
        output.stderr
    );
    assert_eq!(call(&model, "").code, 504);
}

#[test]
fn bounds_that_cross_and_a_row_without_a_value() {
    assert_eq!(call(&Model::new(&[(2.0, 1.0, 0.0)]).pair(v(0), 0), "").code, 200);
    let sol = call(&Model::new(&[(-INF, -1.0, -2.0)]).lifted_pair(op(43, [v(0)]), 0), "");
    assert!(sol.code == 503 && sol.message.contains("_scon[2] is not finite"), "{sol:?}");
}

#[test]
fn bad_arguments() {
    let folder = Folder::with(model().text());
    let cases = [
        ("", "no model"),
        ("absent.nl", "absent.nl cannot be read"),
        ("model.nl other.nl", "second model"),
        ("model.nl --odrer 3", "--odrer"),
        ("model.nl --order", "needs a value"),
        ("model.nl --order 9", "from 1 to 6"),
        ("model.nl -AMPL order=2.5", "whole number"),
        ("model.nl method=newton", "halpern-npe"),
        ("model.nl --tolerance=-1", "positive"),
        ("model.nl time_limit=nan", "seconds"),
        ("model.nl optfile=absent", "absent"),
        ("model.nl --csv model.nl", "overwritten"),
        ("model.nl -q --csv absent/values.csv", "cannot be written"),
    ];
    for (arguments, part) in cases {
        let output = folder.run(arguments);
        assert!(
            output.status == 2 && output.stderr.contains(part),
            "{arguments}: {}",
            output.stderr
        );
    }
}

#[test]
fn special_ordered_sets() {
    for format in FORMATS {
        for name in ["sosno", "sos"] {
            let with =
                |set| Model { suffixes: vec![("ref", 1), (name, set)], ..model() }.write(format);
            assert_refused(with(1), &["SOS", "remove them"]);
            assert_eq!(Folder::with(with(0)).call("").code, 0);
        }
    }
    assert_refused(model().text() + "S4 1 sosno\n0 -1.0\n", &["SOS"]);
}

#[test]
fn what_is_left_over_is_named() {
    let message = |model: Model| {
        let folder = Folder::with(model.text());
        folder.write("model.col", "a\nb\nc\nd\n");
        let sol = folder.call("");
        assert_eq!(sol.code, 504);
        sol.message
    };
    // b is the multiplier of the first equation, and is not at fault.
    let sound = Model::new(&[(-INF, INF, 1.0); 4]).pair(v(0) + v(1), 0).equation(v(0), 1.0);
    let short = sound.equation(v(2) * v(3), 1.0);
    assert!(message(short.clone()).contains("variables; too few equations hold d, c; fix"));
    let long = short.equation(v(2), 1.0).equation(v(0) * v(0), 1.0);
    assert!(message(long).contains("variables; too few variables are in _scon[5], _scon[2]; drop"));
    let sum = crate::expression::Expr::Op(54, (0..20).map(v).collect());
    assert!(message(Model::new(&[(0.0, INF, 1.0); 20]).equation(sum, 1.0)).contains("and 12 more"));
}
