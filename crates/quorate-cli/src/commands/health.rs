//! `node status` and `node doctor`.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use quorate_files::{Document, disk::AtPath};
use quorate_node::{
    BeaconClient, NodeDir,
    internal::{Finding, Verdict, examine},
};
use serde_json::{Value, json};

use crate::output::{Report, note};

const FIELDS: [&str; 16] = [
    "role",
    "index",
    "version",
    "epoch",
    "chain_hash",
    "current",
    "expected",
    "healthy",
    "order",
    "position",
    "voting",
    "fetching",
    "change",
    "keys_rotate",
    "alarms",
    "clients",
];

/// A node's words, which may be anyone's.
fn text(value: &Value) -> String {
    value.as_str().unwrap_or("?").replace(char::is_control, " ")
}

pub fn status(url: &str, report: Report) -> Result<()> {
    let status = BeaconClient::new(url)?.with_timeout(Duration::from_secs(5)).status()?;
    let list = |field, line: fn(&Value) -> String| {
        let items = status.list(field).ok()?.iter();
        Some((
            field,
            items.map(|it| if report.json { it.clone() } else { line(it).into() }).collect(),
        ))
    };
    let lists = [
        list("client_votes", |it| {
            format!("members {} vote to {} {}", it["members"], text(&it["to"]), text(&it["client"]))
        }),
        list("members", |it| {
            format!("{} {}, {} faults", it["index"], text(&it["link"]), it["faults"])
        }),
        list("problems", |it| text(&it["cause"])),
    ];
    let facts = FIELDS.into_iter().filter_map(|field| Some((field, status.get(field)?.clone())));
    report.facts(facts.chain(lists.into_iter().flatten()).collect())?;

    let Ok(problems) = status.list("problems") else { return judge_version_1(url, &status) };
    for problem in problems {
        note(format_args!("problem: {}", text(&problem["cause"])));
        note(format_args!(" remedy: {}", text(&problem["remedy"])));
    }
    ensure!(problems.is_empty(), "{url}: the node is not healthy");
    Ok(())
}

fn judge_version_1(url: &str, status: &Document) -> Result<()> {
    match (
        status.value("healthy").at(url)?,
        status.value::<u64>("current"),
        status.value::<u64>("expected"),
    ) {
        (true, ..) => Ok(()),
        (_, Ok(current), Ok(expected)) => {
            bail!("the node is {} rounds behind", expected.saturating_sub(current))
        }
        _ => bail!("the node has no shares, and serves nothing"),
    }
}

pub fn doctor(directory: &NodeDir, report: Report) -> Result<()> {
    let findings = examine(directory);
    let word = |verdict| match verdict {
        Verdict::Ok => "ok",
        Verdict::Warning => "warning",
        Verdict::Failed => "failed",
    };
    let line = |(check, verdict, text): &Finding| format!("{:8}{check}: {text}", word(*verdict));
    let object = |(check, verdict, text): &Finding| json!({"check": check, "verdict": word(*verdict), "text": text});
    let lines: Vec<_> = findings.iter().map(line).collect();
    report.print(
        lines.join("\n"),
        &json!({"findings": findings.iter().map(object).collect::<Vec<_>>()}),
    )?;
    let failed = findings.iter().filter(|(_, verdict, _)| *verdict == Verdict::Failed).count();
    ensure!(failed == 0, "{}: {failed} of its checks failed", directory.path().display());
    Ok(())
}
