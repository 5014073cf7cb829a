//! The `halpern` command, run as its users run it. Answers are judged by the tests' own evaluation.

#[path = "../common/mod.rs"]
mod common;

mod bad_input;
mod collection;
mod expression;
mod files;
mod interface;
mod model;
mod operations;
mod parse;
mod reader;
mod recovery;
mod run;

const INF: f64 = f64::INFINITY;
