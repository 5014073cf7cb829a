//! A membrane stretched over an obstacle: a large sparse problem written as plain loops.
//!
//! `cargo run --release --example obstacle -- [SIDE] [FILE.svg]` solves it on a grid of SIDE²
//! points, and draws the height of the membrane with the region of contact in orange.

use std::error::Error;

use halpern::prelude::*;
use plotters::prelude::*;

/// The most cells along a side of the picture.
const CELLS: usize = 100;

/// The force on each point, −h²Δu + h²eᵘ, with the rim held at 0. The solver finds its sparsity.
#[operator]
fn membrane<D: Number>(u: &[D], f: &mut [D], side: usize) {
    let h = 1.0 / (side + 1) as f64;
    let at = |i: usize, j: usize| if i < side && j < side { u[i * side + j] } else { D::zero() };
    for i in 0..side {
        for j in 0..side {
            let neighbours =
                at(i.wrapping_sub(1), j) + at(i + 1, j) + at(i, j.wrapping_sub(1)) + at(i, j + 1);
            f[i * side + j] = at(i, j) * 4.0 - neighbours + at(i, j).exp() * (h * h);
        }
    }
}

fn draw(file: &str, side: usize, u: &[f64], obstacle: &[f64]) -> Result<(), Box<dyn Error>> {
    let (cells, top) = (side.min(CELLS), u.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
    let pixels = 600 / cells as u32 * cells as u32;
    let picture = SVGBackend::new(file, (pixels, pixels)).into_drawing_area();
    for (c, cell) in picture.split_evenly((cells, cells)).iter().enumerate() {
        let centre = |cell: usize| (2 * cell + 1) * side / (2 * cells);
        let k = centre(c / cells) * side + centre(c % cells);
        // Twelve bands of height, whose edges are contours.
        let band = (12.0 * u[k] / top).floor().clamp(0.0, 11.0) / 12.0;
        let hue = if u[k] == obstacle[k] { 0.07 } else { 0.58 };
        cell.fill(&HSLColor(hue, 0.75, 0.95 - 0.6 * band))?;
    }
    Ok(picture.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let side = arguments.next().map_or(Some(100), |side| side.parse().ok());
    let side =
        side.filter(|side| (1..=2000).contains(side)).ok_or("SIDE must be from 1 to 2000")?;
    let file = arguments.next().unwrap_or_else(|| "obstacle.svg".into());

    let n = side * side;
    let offset = |i: usize| (i + 1) as f64 / (side + 1) as f64 - 0.5;
    let height = |k: usize| 0.3 - 2.0 * (offset(k / side).powi(2) + offset(k % side).powi(2));
    let obstacle: Vec<f64> = (0..n).map(height).collect();
    let set = Bounds::new(&obstacle, &vec![f64::INFINITY; n])?;
    let settings = Settings::default().verbose(true);
    let solution = solve(&Membrane { side }, &set, &vec![0.0; n], &settings)?;

    let contact = solution.x.iter().zip(&obstacle).filter(|(u, bound)| u == bound).count();
    println!("{solution}\nΣu = {:.7}, and {contact} of {n} points touch", solution.x.sum());
    draw(&file, side, solution.x.as_slice(), &obstacle)?;
    println!("drawn in {file}");
    Ok(())
}
