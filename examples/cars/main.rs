//! A game over a receding horizon, written with nalgebra: four cars meet at a crossing.
//!
//! `cargo run --release --example cars -- [FILE.svg]` prints the time of each step and draws the paths, with a dot for
//! each second.

mod model;

use std::error::Error;
use std::time::Instant;

use halpern::Settings;
use model::{Crossing, DT, GAP, LANE, State, pairs};
use plotters::prelude::*;

/// The distance of each car from the crossing, and its speed.
const CARS: [(f64, f64); 4] = [(40.0, 8.0), (42.0, 8.5), (37.0, 7.0), (47.0, 9.0)];
const STEPS: usize = 45;
/// The half-width of the picture, in metres.
const VIEW: f64 = 25.0;

fn least_distance(cars: &[State]) -> f64 {
    let between = |(a, b): (usize, usize)| (cars[a][0] - cars[b][0]).hypot(cars[a][1] - cars[b][1]);
    pairs(cars.len()).map(between).fold(f64::INFINITY, f64::min)
}

fn draw(file: &str, history: &[Vec<State>]) -> Result<(), Box<dyn Error>> {
    let picture = SVGBackend::new(file, (700, 700)).into_drawing_area();
    picture.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&picture).build_cartesian_2d(-VIEW..VIEW, -VIEW..VIEW)?;
    let (kerb, road) = (2.0 * LANE, RGBColor(225, 225, 225).filled());
    let roads = [[(-VIEW, -kerb), (VIEW, kerb)], [(-kerb, -VIEW), (kerb, VIEW)]];
    chart.draw_series(roads.map(|corners| Rectangle::new(corners, road)))?;
    for car in 0..CARS.len() {
        let colour = HSLColor(0.25 * car as f64 + 0.05, 0.7, 0.4);
        let path = history.iter().map(|cars| (cars[car][0], cars[car][1]));
        let is_seen = |at: &(f64, f64)| at.0.abs().max(at.1.abs()) <= VIEW;
        chart.draw_series(LineSeries::new(path.clone().filter(is_seen), colour.stroke_width(2)))?;
        for (second, at) in
            path.step_by(DT.recip() as usize).enumerate().filter(|dot| is_seen(&dot.1))
        {
            let label = Text::new(
                second.to_string(),
                (6, 4),
                ("sans-serif", 16).into_font().color(&colour),
            );
            chart
                .plotting_area()
                .draw(&(EmptyElement::at(at) + Circle::new((0, 0), 5, colour.filled()) + label))?;
        }
    }
    Ok(picture.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let file = std::env::args().nth(1).unwrap_or_else(|| "cars.svg".into());
    let mut crossing = Crossing::new(&CARS, &Settings::default());
    let mut history = vec![crossing.states.clone()];
    println!("step      ms  factorisations  least distance (at least {GAP} m)");
    for step in 0..STEPS {
        let began = Instant::now();
        let factorisations = crossing.step()?.counts.factorizations;
        let (time, distance) =
            (1e3 * began.elapsed().as_secs_f64(), least_distance(&crossing.states));
        println!("{step:4} {time:7.2} {factorisations:15} {distance:15.2}");
        history.push(crossing.states.clone());
    }
    draw(&file, &history)?;
    println!("drawn in {file}");
    Ok(())
}

#[test]
fn the_cars_pass_each_other_in_few_factorisations() {
    // In the last two, a plan on one side of another car ceases to be a solution.
    for cars in [
        CARS,
        [(31.27, 6.88), (45.25, 9.87), (33.63, 6.83), (33.93, 7.30)],
        [(38.35, 8.30), (50.94, 9.94), (31.30, 6.27), (35.93, 6.56)],
    ] {
        let (mut crossing, mut nearest) =
            (Crossing::new(&cars, &Settings::default()), f64::INFINITY);
        let (mut factorisations, mut isolated) = (0, 0);
        for step in 0..STEPS {
            let halpern::Solution { counts, error_estimate, .. } = crossing.step().unwrap();
            assert!(counts.factorizations <= 40, "{cars:?}, step {step}: {counts}");
            factorisations += counts.factorizations;
            isolated += usize::from(error_estimate.unwrap() < 1e-6);
            nearest = nearest.min(least_distance(&crossing.states));
        }
        assert!(
            factorisations <= 6 * STEPS && 10 * isolated >= 8 * STEPS,
            "{factorisations}, {isolated}"
        );
        assert!((nearest - GAP).abs() < 1e-6, "{cars:?} come within {nearest}");
        let is_past = |&[x, y, heading, _]: &State| x * heading.cos() + y * heading.sin() > 10.0;
        assert!(crossing.states.iter().all(is_past), "{:?}", crossing.states);
    }
}
