//! A run as a message diagram: one HTML page, with no script.

use core::{fmt::Write, time::Duration};
use std::collections::BTreeMap;

use quorate_agree::Index;

use crate::Report;

const LANE: usize = 64;
const MARGIN: usize = 40;

impl Report {
    /// A page that draws the [trace](Self::trace), if there is one.
    ///
    /// Time runs to the right, by events and not to scale, so that long delays take no room.
    pub fn to_html(&self, title: &str) -> Option<String> {
        let trace = self.trace.as_ref()?;
        let ends = trace.arrows.iter().flat_map(|arrow| [arrow.from.1, arrow.to.1]);
        let mut columns: BTreeMap<_, _> =
            ends.chain(trace.notes.iter().map(|note| note.at.1)).map(|t| (t, 0)).collect();
        let spacing = (1400 / columns.len().max(1)).clamp(5, 140);
        columns.values_mut().zip(0..).for_each(|(x, column)| *x = MARGIN + column * spacing);
        let point =
            |(party, time): (Index, Duration)| (columns[&time], MARGIN + party.position() * LANE);
        let (width, height) =
            (2 * MARGIN + columns.len() * spacing, 2 * MARGIN + (trace.n - 1) * LANE);

        let mut kinds: Vec<&str> = Vec::new();
        let (mut drawing, mut names) = (String::new(), String::new());
        for party in (1..=trace.n).filter_map(|number| Index::new(number).ok()) {
            let (y, is_faulty) = (MARGIN + party.position() * LANE, self.faulty.contains(&party));
            let (class, suffix) = if is_faulty { ("faulty", " (faulty)") } else { ("", "") };
            write!(drawing, r#"<path class="lane {class}" d="M0 {y}H{width}"/>"#).ok()?;
            write!(names, r#"<text class="{class}" x="4" y="{}">P{party}{suffix}</text>"#, y + 4)
                .ok()?;
        }
        for (time, x) in columns.iter().step_by(100usize.div_ceil(spacing)) {
            write!(drawing, r#"<text class="time" x="{x}" y="14">{:.1} ms</text>"#, millis(*time))
                .ok()?;
        }
        for arrow in &trace.arrows {
            let kind =
                kinds.iter().position(|kind| *kind == arrow.summary.kind).unwrap_or_else(|| {
                    kinds.push(arrow.summary.kind);
                    kinds.len() - 1
                });
            let ((x1, y1), (x2, y2)) = (point(arrow.from), point(arrow.to));
            let vote =
                arrow.summary.vote.map(|bit| format!(" {}", u8::from(bit))).unwrap_or_default();
            let (name, from, to, bytes) =
                (escape(arrow.summary.kind), arrow.from.0, arrow.to.0, arrow.bytes);
            let (sent, arrived) = (millis(arrow.from.1), millis(arrow.to.1));
            let label = format!(
                "{name}{vote}, P{from} to P{to}, {bytes} bytes, {sent:.1} to {arrived:.1} ms"
            );
            writeln!(
                drawing,
                r#"<path class="m k{kind}" d="M{x1} {y1}L{x2} {y2}"><title>{label}</title></path>"#
            )
            .ok()?;
        }
        for note in &trace.notes {
            let ((x, y), class) =
                (point(note.at), if note.is_trouble { "trouble" } else { "output" });
            let text = escape(&note.text);
            writeln!(
                drawing,
                r#"<circle class="{class}" cx="{x}" cy="{y}" r="6"><title>{text}</title></circle>"#
            )
            .ok()?;
        }

        let (mut colours, mut legend) = (String::new(), String::new());
        for (number, kind) in kinds.iter().enumerate() {
            let hue = (210 + number * 137) % 360;
            write!(colours, ".k{number}{{color:hsl({hue} 70% 42%)}}body:has(#k{number}:not(:checked)) .m.k{number}{{display:none}}").ok()?;
            write!(legend, r#"<label class="k{number}"><input type="checkbox" id="k{number}" checked>{}</label>"#, escape(kind)).ok()?;
        }
        let verdict = self
            .violation
            .as_ref()
            .map_or("Every property held".into(), |broken| escape(&broken.to_string()));
        let cut = if trace.is_cut { " Only the first messages are drawn." } else { "" };
        let (title, style) = (escape(title), include_str!("diagram.css"));
        let Self { scheduler, behaviour, messages, bytes, rounds, .. } = self;
        Some(format!(
            r#"<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{style}{colours}</style>
<h1>{title}</h1>
<p><strong>{verdict}.</strong> Scheduler: {scheduler}. Faulty parties: {behaviour}. {messages} honest messages, {bytes} bytes, {rounds} rounds.{cut}</p>
<p>{legend}</p>
<main><svg width="96" height="{height}">{names}</svg><div><svg width="{width}" height="{height}">{drawing}</svg></div></main>
<p>Time runs to the right, not to scale. A green dot is an output; a red one is a crash, or a peer caught misbehaving. Point at anything for details.</p>
</html>
"#
        ))
    }
}

fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
