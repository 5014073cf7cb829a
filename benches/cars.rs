//! The time of each step of the example `cars`, over random meetings of four cars.
//!
//! `cargo bench --bench cars -- [first seed] [meetings]`. With one meeting it prints the iterations.

#[allow(dead_code)]
#[path = "../examples/cars/model.rs"]
mod model;
#[allow(dead_code)]
#[path = "../tests/common/random.rs"]
mod random;

use std::time::Instant;

use halpern::Settings;

const STEPS: usize = 40;

fn summarise(name: &str, mut times: Vec<f64>) {
    times.sort_by(f64::total_cmp);
    let at = |share: f64| times[((times.len() - 1) as f64 * share) as usize];
    let late = times.iter().filter(|&&time| time > 50.0).count();
    println!(
        "{name}: {} with median {:.2} ms, 90% {:.1}, 99% {:.1}, worst {:.1}; {late} over 50 ms",
        times.len(),
        at(0.5),
        at(0.9),
        at(0.99),
        at(1.0)
    );
}

fn main() {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let (first, count) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(40));
    let (mut cold, mut warm) = (Vec::new(), Vec::new());
    for seed in first..first + count {
        // Each car would reach the crossing in 4.5 to 5.5 s, just beyond its first plan.
        let rng = &mut random::Stream::scrambled(seed);
        let speeds = [(); 4].map(|()| 8.0 + 2.0 * rng.draw());
        let cars = speeds.map(|speed| (speed * (5.0 + 0.5 * rng.draw()), speed));
        let settings = Settings::default().threads(1).verbose(count == 1);
        let mut crossing = model::Crossing::new(&cars, &settings);
        for step in 0..STEPS {
            let began = Instant::now();
            let found = crossing.step();
            let time = 1e3 * began.elapsed().as_secs_f64();
            if step == 0 { &mut cold } else { &mut warm }.push(time);
            match found {
                Ok(found) if time > 50.0 => {
                    println!("seed {seed}, step {step}: {time:.0} ms, {}", found.counts)
                }
                Ok(_) => {}
                Err(error) => {
                    println!("seed {seed}, step {step}: {time:.0} ms, {error}");
                    break;
                }
            }
        }
    }
    summarise("first steps", cold);
    summarise("later steps", warm);
}
