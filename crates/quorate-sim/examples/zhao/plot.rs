//! Line charts as one SVG, in mid tones that show on light and dark backgrounds.

const INK: &str = "#7a828c";

/// A colour and a dash pattern for each line.
const STROKES: [(&str, &str); 4] =
    [(INK, "none"), ("#2f81f7", "none"), ("#1a9e77", "7 4"), ("#d9730d", "2 4")];

/// The room for a panel, and for the axes within it.
const CELL: (f64, f64) = (430.0, 280.0);
const AXES: (f64, f64) = (350.0, 190.0);
const LEGEND_HEIGHT: f64 = 36.0;

pub struct Panel {
    pub title: String,
    /// Each has a value for every number of clients.
    pub lines: Vec<Vec<f64>>,
}

/// Lays the panels out two to a row, under a legend.
pub fn svg(names: &[&str], clients: &[usize], panels: &[Panel]) -> String {
    let (width, height) = (2.0 * CELL.0, LEGEND_HEIGHT + panels.len().div_ceil(2) as f64 * CELL.1);
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="{INK}">"#
        ),
        "<title>Latency and throughput by number of clients</title>".into(),
    ];
    for (number, name) in names.iter().enumerate() {
        let x = 40.0 + 200.0 * number as f64;
        parts.push(line(number, &[(x, 18.0), (x + 34.0, 18.0)]));
        parts.push(text((x + 44.0, 22.0), "start", name));
    }
    for (number, panel) in panels.iter().enumerate() {
        let (column, row) = ((number % 2) as f64, (number / 2) as f64);
        let (x, y) = (60.0 + column * CELL.0, LEGEND_HEIGHT + 40.0 + row * CELL.1);
        parts.push(format!(r#"<g transform="translate({x} {y})">"#));
        parts.extend(chart(panel, clients));
        parts.push("</g>".into());
    }
    parts.join("\n") + "\n</svg>\n"
}

fn chart(Panel { title, lines }: &Panel, clients: &[usize]) -> Vec<String> {
    let highest = lines.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
    let step = round_step(highest / 5.0);
    let steps = (highest / step).ceil();
    let most = clients.iter().copied().max().unwrap_or(1);
    let x = |clients: usize| AXES.0 * clients as f64 / most as f64;
    let y = |value: f64| AXES.1 * (1.0 - value / (steps * step));

    let mut parts = vec![
        format!(r#"<text y="-16" font-weight="bold">{title}</text>"#),
        text((AXES.0 / 2.0, AXES.1 + 38.0), "middle", "clients"),
    ];
    for value in (0..=steps as u32).map(|tick| f64::from(tick) * step) {
        let (y, width) = (y(value), AXES.0);
        parts.push(format!(r#"<path d="M0 {y:.1}h{width}" stroke="{INK}" opacity="0.3"/>"#));
        parts.push(text((-8.0, y + 4.0), "end", &(value as f32).to_string()));
    }
    for &count in clients {
        parts.push(text((x(count), AXES.1 + 20.0), "middle", &count.to_string()));
    }
    for (number, values) in lines.iter().enumerate() {
        let points = clients.iter().zip(values).map(|(&count, &value)| (x(count), y(value)));
        parts.push(line(number, &points.collect::<Vec<_>>()));
    }
    parts
}

/// The first of 1, 2 or 5 times a power of ten that reaches `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0)
}

fn text((x, y): (f64, f64), anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

fn line(number: usize, points: &[(f64, f64)]) -> String {
    let (colour, dashes) = STROKES[number % STROKES.len()];
    let path: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    let dot = |(x, y): &(f64, f64)| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3"/>"#);
    format!(
        r#"<g fill="{colour}"><polyline points="{}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"/>{}</g>"#,
        path.join(" "),
        points.iter().map(dot).collect::<String>(),
    )
}
