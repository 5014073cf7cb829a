//! `diagnose` and its report.

use halpern::nalgebra::{DMatrix, DVector};
use halpern::{Affine, Diagnosis, Error, Finding, Settings, Symptom, Whole, diagnose, solve};

#[test]
fn a_repeated_row() -> Result<(), Error> {
    let f = Affine::new(DMatrix::from_row_slice(2, 2, &[1.0, -1.0, 2.0, -2.0]), DVector::zeros(2))?;
    let found: Diagnosis = diagnose(&f, &Whole::new(2), &[1.0, 3.0])?;
    let (rows, variables): (Vec<usize>, Vec<usize>) = (found.dependent(), found.undetermined());
    assert_eq!((rows, variables), (vec![0, 1], vec![0, 1]));

    let symptoms = Vec::from_iter(found.findings.iter().map(|finding| finding.symptom));
    assert_eq!(symptoms, [Symptom::Dependent, Symptom::FreeLevel, Symptom::Residual]);
    let last: &Finding = &found.findings[2];
    let (rows, variables, values): (&Vec<usize>, &Vec<usize>, &Vec<f64>) =
        (&last.rows, &last.variables, &last.values);
    assert!(rows.len() == 2 && variables.is_empty() && values.iter().sum::<f64>() == -6.0);

    let name = &|i: usize| format!("item {i}");
    let (line, remedy): (String, &'static str) = (last.describe(name, name), last.remedy());
    let report: String = found.report(name, name);
    assert!(report.contains(&line) && report.contains(remedy));
    assert!(found.to_string().contains("F[0], F[1]"));
    Ok(())
}

#[test]
fn the_other_symptoms_differ() {
    use Symptom::*;
    let others = [NeverFinite, NotFinite, InfiniteSlope, EmptyRow, EmptyColumn, FreeScale];
    let all = others.into_iter().chain([Undetermined, RowScale, ColumnScale, FixedRow]);
    assert_eq!(std::collections::HashSet::<Symptom>::from_iter(all).len(), 10);
}

#[test]
fn nan_in_the_data_is_persistent() {
    let f = super::Cubic { target: f64::NAN };
    let error = solve(&f, &Whole::new(1), &[1.0], &Settings::default());
    assert!(matches!(error, Err(Error::NotFinite { is_persistent: true, .. })));
}
