use anyhow::{Context, Result, bail, ensure};
use quorate::{group::hex, prelude::Coin};
use quorate_files::Document;
use serde_json::{Value, json};

const MAX_STEPS: usize = 100;
const MAX_COUNT: u64 = 10_000;

/// Takes the steps in turn from one stream. Numbers that may pass 2^53 are decimal strings.
pub fn draw(input: &Document) -> Result<Value> {
    let coin = Coin::from_bytes(input.hex_array("coin")?);
    let mut draws = coin.draws(input.hex("label")?);
    let steps = input.list("steps")?;
    ensure!(steps.len() <= MAX_STEPS, "more than {MAX_STEPS} steps");
    let take = |step: &Value| {
        let wide = |field: &str| {
            step[field]
                .as_str()
                .and_then(|text| text.parse::<u64>().ok())
                .context("a bound is not a decimal string")
        };
        let count =
            step["count"].as_u64().filter(|&count| count <= MAX_COUNT).map(|count| count as usize);
        let count = count.with_context(|| format!("count is not a number up to {MAX_COUNT}"));
        Ok(match step["draw"].as_str() {
            Some("bit") => json!(draws.bit()),
            Some("bytes") => {
                let mut bytes = vec![0; count?];
                draws.fill(&mut bytes);
                json!(hex::encode(&bytes))
            }
            Some("range") => json!(draws.range(wide("low")?..=wide("high")?)?.to_string()),
            Some("shuffle") => {
                let mut items: Vec<usize> = (0..count?).collect();
                draws.shuffle(&mut items);
                json!(items)
            }
            Some("sample") => {
                draws.sample(count?, wide("population")?)?.iter().map(u64::to_string).collect()
            }
            _ => bail!("unknown draw {}", step["draw"]),
        })
    };
    Ok(json!({"bit": coin.bit(), "results": steps.iter().map(take).collect::<Result<Vec<_>>>()?}))
}
