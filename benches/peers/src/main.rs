//! Times Quorate against other threshold libraries, on one thread and on the same inputs.

mod bls;
mod chart;
mod decryption;
mod dkg;
mod frost;
mod harness;
mod libraries;
mod ops;
mod ordering;
mod report;
mod trial;

use std::{env, io, process::ExitCode};

use ops::{OPS, Op, Spec};

fn main() -> ExitCode {
    let (json_flags, names): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|a| a == "--json");
    if names == ["--choices"] {
        ordering::choices::print_tables();
        return ExitCode::SUCCESS;
    }
    if names == ["--chart"] {
        print!("{}", chart::svg(io::stdin().lines().map_while(Result::ok)));
        return ExitCode::SUCCESS;
    }
    let specs = match select(&names) {
        Ok(specs) => specs,
        Err(unknown) => {
            let mut known: Vec<_> = OPS.iter().map(|spec| spec.name).collect();
            known.dedup();
            eprintln!("unknown op {unknown:?}; the ops are: {}", known.join(", "));
            eprintln!("usage: quorate-peers [--json] [OP...] | --choices | --chart < JSON");
            return ExitCode::from(2);
        }
    };
    let mut contests = ordering::Contests::new(specs.iter().map(|spec| spec.op));
    for spec in specs {
        if spec.op == Op::Dkg {
            dkg::print(spec, !json_flags.is_empty());
            continue;
        }
        for &group in spec.groups {
            let comparisons = spec.cases(group).map(|case| {
                contests.compare(case).unwrap_or_else(|| {
                    let (ours, peers) = libraries::entries(&case);
                    harness::compare(case, ours, peers)
                })
            });
            if json_flags.is_empty() {
                report::print_table(spec.name, group, comparisons);
            } else {
                comparisons.for_each(|comparison| report::print_json(spec.name, &comparison));
            }
        }
    }
    ExitCode::SUCCESS
}

/// The named ops, or all if none is named. Fails with the first unknown name.
fn select(names: &[String]) -> Result<Vec<&'static Spec>, &String> {
    if names.is_empty() {
        return Ok(OPS.iter().collect());
    }
    if let Some(unknown) = names.iter().find(|&name| OPS.iter().all(|spec| spec.name != name)) {
        return Err(unknown);
    }
    Ok(names.iter().flat_map(|name| OPS.iter().filter(move |spec| spec.name == name)).collect())
}
