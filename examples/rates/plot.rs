//! The log-log plot: a row for each problem and a column for each order, with a legend at the end.

use std::error::Error;

use halpern::Method;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::measure::{Curve, METHODS, Panel, TOLERANCE, exponent};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
/// The colours of Okabe and Ito, which readers with any colour vision tell apart, in the order of
/// `METHODS`.
const COLOURS: [u32; 9] =
    [0xe69f00, 0xd55e00, 0xcfc000, 0xcc79a7, 0x0072b2, 0x56b4e9, 0x999999, 0x009e73, 0x000000];

fn colour(method: Method) -> RGBColor {
    let index = METHODS.iter().position(|&known| known == method);
    let [_, red, green, blue] = index.map_or(0, |index| COLOURS[index]).to_be_bytes();
    RGBColor(red, green, blue)
}

pub fn draw(panels: &[Panel]) -> Result<String, Box<dyn Error>> {
    let (mut svg, rows) = (String::new(), panels.len() / 3 + 1);
    {
        let root = SVGBackend::with_string(&mut svg, (1320, 350 * rows as u32)).into_drawing_area();
        root.fill(&WHITE)?;
        let areas = root.split_evenly((rows, 3));
        panels.iter().zip(&areas).try_for_each(|(panel, area)| draw_panel(panel, area))?;
        draw_legend(&areas[panels.len()])?;
        root.present()?;
    }
    Ok(svg)
}

/// Log₁₀ of the calls and of the residual, cut off at the tolerance.
fn points(curve: &Curve) -> Vec<(f64, f64)> {
    let called = curve.samples.iter().filter(|sample| sample.calls > 0);
    called.map(|s| ((s.calls as f64).log10(), s.residual.max(TOLERANCE).log10())).collect()
}

fn draw_panel(panel: &Panel, area: &Area) -> Result<(), Box<dyn Error>> {
    let mut chart = ChartBuilder::on(area)
        .caption(format!("{}, p = {}", panel.problem, panel.order), (FONT, 20))
        .margin(10)
        .x_label_area_size(40)
        .y_label_area_size(55)
        .build_cartesian_2d(0.0..6.0, TOLERANCE.log10()..1.0)?;
    let power = |exponent: &f64| format!("1e{exponent:.0}");
    chart
        .configure_mesh()
        .x_labels(7)
        .y_labels(10)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style((FONT, 15))
        .x_label_formatter(&power)
        .y_label_formatter(&power)
        .x_desc("oracle calls")
        .y_desc("residual")
        .draw()?;
    for curve in &panel.adaptive {
        let width = if curve.method == Method::Auto { 2 } else { 1 };
        chart.draw_series(LineSeries::new(
            points(curve),
            colour(curve.method).stroke_width(width),
        ))?;
    }
    let top = 290 - 15 * panel.scheduled.len() as i32;
    for (row, curve) in panel.scheduled.iter().enumerate() {
        let colour = colour(curve.method);
        let style = colour.filled().stroke_width(2);
        chart.draw_series(LineSeries::new(points(curve), style).point_size(2))?;
        let fit = curve.fit(|sample| sample.iterations).map_or("–".into(), |e| format!("{e:.1}"));
        let text = format!("{fit} ({})", exponent(curve.method, panel.order));
        area.draw(&Text::new(
            text,
            (372, top + 15 * row as i32),
            (FONT, 15).into_font().color(&colour),
        ))?;
    }
    Ok(())
}

fn draw_legend(area: &Area) -> Result<(), Box<dyn Error>> {
    let notes = [
        "Lines with dots: the theorem's schedule, one run for each T.",
        "Plain lines: one run without constants.",
        "Numbers: fitted exponent in T (the theorem's).",
    ];
    for (row, method) in METHODS.into_iter().enumerate() {
        let y = 45 + 22 * row as i32;
        area.draw(&PathElement::new([(65, y + 6), (100, y + 6)], colour(method).stroke_width(4)))?;
        area.draw(&Text::new(format!("{method:?}"), (110, y), (FONT, 18)))?;
    }
    for (row, note) in notes.into_iter().enumerate() {
        area.draw(&Text::new(note, (65, 255 + 22 * row as i32), (FONT, 18)))?;
    }
    Ok(())
}
