//! Readers for the public test sets, which are in the folder that `HALPERN_DATA` names.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::constrained::Constrained;
use super::{Linear, Problem, dot, value};

/// A path inside the data folder.
pub fn path(relative: &str) -> PathBuf {
    let folder =
        std::env::var_os("HALPERN_DATA").expect("set HALPERN_DATA to the folder of the test sets");
    Path::new(&folder).join(relative)
}

pub(super) fn read(relative: &str) -> String {
    let path = path(relative);
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The sorted names of a folder's files with `suffix`, less the suffix. There is at least one.
pub fn names(folder: &str, suffix: &str) -> Vec<String> {
    let folder = path(folder);
    let files =
        fs::read_dir(&folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut names: Vec<String> = files
        .filter_map(|file| {
            Some(file.unwrap().file_name().to_str()?.strip_suffix(suffix)?.to_owned())
        })
        .collect();
    assert!(!names.is_empty(), "{} has no {suffix} file", folder.display());
    names.sort();
    names
}

/// min ½xᵀPx + qᵀx + constant on a polyhedron, so F = Px + q.
#[derive(Clone)]
pub struct QuadraticProgram {
    /// Its multipliers belong to `computed`.
    pub constrained: Constrained<Linear>,
    pub constant: f64,
    /// The published optimum, to 8 digits. That of HS268 is replaced by its true value, 0.
    pub optimum: f64,
    /// One solution, found numerically.
    pub computed: Vec<f64>,
}

impl QuadraticProgram {
    pub fn objective(&self, x: &[f64]) -> f64 {
        let operator = &self.constrained.problem.operator;
        0.5 * (dot(&value(operator, x), x) + dot(&operator.q, x)) + self.constant
    }

    /// The objective's error: relative, or absolute for an optimum below 1.
    pub fn objective_error(&self, x: &[f64]) -> f64 {
        (self.objective(x) - self.optimum).abs() / self.optimum.abs().max(1.0)
    }
}

/// A JSON array, with `null` read as `missing`.
pub(super) fn numbers(array: &Value, missing: f64) -> Vec<f64> {
    let entries = array.as_array().expect("an array").iter();
    entries
        .map(|entry| if entry.is_null() { missing } else { entry.as_f64().expect("a number") })
        .collect()
}

pub(super) fn triplets(matrix: &Value) -> Vec<(usize, usize, f64)> {
    let [i, j, v] = ["i", "j", "v"].map(|key| numbers(&matrix[key], f64::NAN));
    (0..v.len()).map(|k| (i[k] as usize, j[k] as usize, v[k])).collect()
}

pub fn maros_meszaros_names() -> Vec<String> {
    names("maros_meszaros", ".json")
}

/// A convex program of Maros and Mészáros, such as "HS21".
pub fn maros_meszaros(name: &str) -> QuadraticProgram {
    let file: Value = serde_json::from_str(&read(&format!("maros_meszaros/{name}.json"))).unwrap();
    let mut operator = Linear::from_fn(numbers(&file["q"], f64::NAN), |_, _| 0.0);
    for (i, j, entry) in triplets(&file["P"]) {
        operator.rows[i][j] += entry;
    }
    // The last n rows of A are the identity, and hold the bounds.
    let n = operator.q.len();
    let mut row_lower = numbers(&file["l"], f64::NEG_INFINITY);
    let mut row_upper = numbers(&file["u"], f64::INFINITY);
    let rows = row_lower.len() - n;
    let (entries, identity): (Vec<_>, Vec<_>) =
        triplets(&file["A"]).into_iter().partition(|entry| entry.0 < rows);
    assert!(
        identity.len() == n && identity.iter().all(|&(i, j, entry)| i == rows + j && entry == 1.0)
    );
    let problem = Problem {
        lower: row_lower.split_off(rows),
        upper: row_upper.split_off(rows),
        ..Problem::free(name, operator, n)
    };
    let multipliers = numbers(&file["y"], f64::NAN)[..rows].to_vec();
    QuadraticProgram {
        constrained: Constrained { problem, entries, row_lower, row_upper, multipliers },
        constant: file["r"].as_f64().unwrap(),
        optimum: if name == "HS268" { 0.0 } else { file["published_optimum"].as_f64().unwrap() },
        computed: numbers(&file["x"], f64::NAN),
    }
}

/// The Siconos problem that has no solution.
pub const SICONOS_UNSOLVABLE: &str = "lcp_Pang_isolated_sol_perturbed";
pub const SICONOS_NOT_MONOTONE: [&str; 5] =
    ["lcp_CPS_2", "lcp_CPS_3", "lcp_tobenna", "lcp_Pang_isolated_sol", SICONOS_UNSOLVABLE];

pub fn siconos_names() -> Vec<String> {
    names("siconos_lcp", ".dat")
}

/// A linear complementarity problem from the tests of Siconos, such as "lcp_mmc".
pub fn siconos(name: &str) -> Problem<Linear> {
    // Six integers, M by columns, q, and then free text.
    let text = read(&format!("siconos_lcp/{name}.dat"));
    let numbers: Vec<f64> = text.split_whitespace().map_while(|word| word.parse().ok()).collect();
    let n = numbers[0] as usize;
    let (matrix, rest) = numbers[6..].split_at(n * n);
    Problem::nonnegative(name, Linear::from_fn(rest[..n].to_vec(), |i, j| matrix[j * n + i]), n)
}

/// The rows of a LIBSVM file, each a label and its `width` features.
pub fn libsvm(name: &str, width: usize) -> Vec<(f64, Vec<f64>)> {
    let row = |line: &str| {
        let mut words = line.split_whitespace();
        let label = words.next()?.parse().unwrap();
        let mut features = vec![0.0; width];
        for (index, entry) in words.map(|word| word.split_once(':').unwrap()) {
            features[index.parse::<usize>().unwrap() - 1] = entry.parse().unwrap();
        }
        Some((label, features))
    };
    read(&format!("libsvm/{name}")).lines().filter_map(row).collect()
}
