//! The published models in `HALPERN_DATA`.

use crate::common::data::{names, path};
use crate::model::Format;
use crate::parse::parse;
use crate::run::Folder;

#[test]
#[ignore = "reads HALPERN_DATA"]
fn every_model_is_solved_at_each_order() {
    let names = names("nl", ".nl");
    assert_eq!(names.len(), 63);
    for name in names {
        let text = std::fs::read_to_string(path(&format!("nl/{name}.nl"))).unwrap();
        let (folder, mut model) = (Folder::with(&text), parse(&text));
        for order in 2..=4 {
            let sol = folder.call(&format!("order={order}"));
            assert!(
                sol.code == 0 && model.residual(&sol.values) <= 1e-6,
                "{name}, {order}: {sol:?}"
            );
            if name.starts_with("lit_scarf_unstable") {
                assert!(sol.values[..2].iter().all(|price| (price - 1.0).abs() < 1e-9), "{sol:?}");
            }
            model.start = sol.values;
        }
        let again = Folder::with(model.write(Format::Binary)).call("cumulative_iteration_limit=0");
        assert_eq!(again.code, 0, "{name}");
    }
}

#[test]
#[ignore = "reads HALPERN_DATA"]
fn fifty_five_models_are_proved() {
    let mut names = names("nl", ".nl");
    names.retain(|name| {
        let text = std::fs::read_to_string(path(&format!("nl/{name}.nl"))).unwrap();
        Folder::with(&text).run("model --prove -q").status != 0
    });
    assert!(names.len() <= 63 - 55, "{names:?}");
}
