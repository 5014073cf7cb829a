//! The files beside a model, as people save them.

use crate::INF;
use crate::expression::{n, op, v};
use crate::model::Model;
use crate::run::Folder;

fn folder() -> Folder {
    Folder::with(Model::new(&[(0.0, INF, 9.0)]).pair(op(5, [v(0), n(3.0)]) - n(8.0), 0).text())
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let mut all = vec![text.chars().map(|c| c as u8).collect()];
    for text in
        [text.into(), format!("\u{feff}{}", text.replace('\n', "\r\n")), text.replace('\n', "\r")]
    {
        all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        all.push(text.into());
    }
    all
}

#[test]
fn options_and_names_in_any_encoding() {
    let folder = folder();
    for bytes in encodings("* Coût\nmajor_iteration_limit 1\n") {
        folder.write("path.opt", bytes);
        assert_eq!(folder.call("optfile=path.opt").code, 400);
    }
    for bytes in encodings("\ncoût \n") {
        folder.write("model.col", bytes);
        assert!(folder.run("model --csv -").stdout.contains("\ncoût,"));
    }
}

#[test]
fn punctuation_does_not_hide_a_keyword() {
    let folder = folder();
    for line in ["maj_ite_lim: 1", "maj_ite_lim,1", "\"maj_ite_lim\",\"1\"", "\tmaj_ite_lim = 1d0;"]
    {
        folder.write("path.opt", line);
        assert_eq!(folder.call("optfile=path.opt").code, 400, "{line}");
    }
}

#[test]
fn a_file_that_is_not_text_is_not_used() {
    let folder = folder();
    let utf32 =
        Vec::from_iter("\u{feff}order 3\n".chars().flat_map(|c| u32::from(c).to_le_bytes()));
    folder.write("path.opt", &utf32);
    let output = folder.run("model optfile=path.opt");
    assert!(output.status == 2 && output.stderr.contains("save it as"), "{}", output.stderr);
    folder.write("model.col", &utf32);
    assert!(folder.run("model").stdout.contains("model.col is not used"));
}

#[cfg(unix)]
#[test]
fn a_file_that_is_replaced_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;

    let folder = folder();
    for (name, mode) in [("values.csv", 0o600), ("model.sol", 0o664)] {
        folder.write(name, "");
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
        assert_eq!(folder.run("model -s --csv values.csv").status, 0);
        let file = folder.path(name).metadata().unwrap();
        assert!(file.len() > 0 && file.permissions().mode() & 0o777 == mode);
    }
}
