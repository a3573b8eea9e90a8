//! A run's JSON lines as one SVG: a row for each op, and a dot for each size.

use std::collections::BTreeMap;

use serde_json::Value;

/// Mid tones, which show on light and dark backgrounds.
const INK: &str = "#7a828c";
const SIZES: [(u64, &str); 5] =
    [(4, "#d9730d"), (16, "#c9a400"), (64, "#1a9e77"), (256, "#2f81f7"), (1000, "#a371f7")];
const TICKS: [f64; 7] = [0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0];
const LEFT: f64 = 230.0;
const TOP: f64 = 60.0;
const DECADE: f64 = 140.0;
const ROW: f64 = 22.0;

/// By `n`, the ratio to the fastest peer.
type Ratios = BTreeMap<u64, f64>;

fn rows(lines: impl Iterator<Item = String>) -> Vec<(String, Ratios)> {
    let read = |line: String| {
        let line: Value = line.parse().ok()?;
        let name = format!("{}, {}", line["op"].as_str()?, line["group"].as_str()?);
        Some((name, line["n"].as_u64()?, line["peer_us"].as_f64()? / line["ours_us"].as_f64()?))
    };
    let mut rows: Vec<(String, Ratios)> = Vec::new();
    for (name, n, ratio) in lines.filter_map(read) {
        let place = rows.iter().position(|(known, _)| *known == name).unwrap_or(rows.len());
        rows.resize(rows.len().max(place + 1), (name, Ratios::new()));
        rows[place].1.entry(n).and_modify(|least| *least = least.min(ratio)).or_insert(ratio);
    }
    rows
}

pub fn svg(lines: impl Iterator<Item = String>) -> String {
    let rows = rows(lines);
    let x = |ratio: f64| LEFT + DECADE * (ratio.clamp(0.01, 100.0).log10() + 2.0);
    let (width, bottom) = (x(100.0) + 30.0, TOP + ROW * rows.len() as f64);
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{words}</text>"#)
    };
    let dot = |x: f64, y: f64, colour: &str| {
        format!(r#"<circle cx="{x:.1}" cy="{y:.0}" r="5" fill="{colour}" opacity="0.85"/>"#)
    };
    let title = "The fastest peer's time divided by ours";
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{}" font-family="sans-serif" font-size="13" fill="{INK}"><title>{title}</title>"#,
            bottom + 50.0
        ),
        text(x(1.0), bottom + 40.0, "middle", title),
        text(x(1.0) - 8.0, TOP - 8.0, "end", "we are slower"),
        text(x(1.0) + 8.0, TOP - 8.0, "start", "we are faster"),
    ];
    for (place, (n, colour)) in SIZES.into_iter().enumerate() {
        let left = LEFT + 40.0 + 100.0 * place as f64;
        parts.extend([
            dot(left, 16.0, colour),
            text(left + 10.0, 20.0, "start", &format!("n = {n}")),
        ]);
    }
    for tick in TICKS {
        let (x, opacity) = (x(tick), if tick == 1.0 { 1.0 } else { 0.25 });
        parts.push(format!(
            r#"<path d="M{x:.0} {TOP}V{bottom}" stroke="{INK}" opacity="{opacity}"/>"#
        ));
        parts.push(text(x, bottom + 18.0, "middle", &tick.to_string()));
    }
    for (place, (name, ratios)) in rows.iter().enumerate() {
        let y = TOP + ROW * (place as f64 + 0.5);
        parts.push(text(LEFT - 14.0, y + 4.0, "end", name));
        for (n, &ratio) in ratios {
            let colour = SIZES.iter().find(|(size, _)| size == n).map_or(INK, |(_, colour)| colour);
            parts.push(dot(x(ratio), y, colour));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}
