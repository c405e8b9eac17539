//! `cargo xtask accuracy`: whether success means right, on the zoo and on the gauntlet.

mod gauntlet;
mod score;
mod zoo;

use std::path::Path;

use anyhow::{Result, ensure};
use score::Score;
use stiffkit_gauntlet::families;

const ZOO: &str = "zoo";

/// Runs the zoo and the families with these names, or all, on the members with these seeds.
pub(crate) fn run(out: &Path, only: &[String], seeds: std::ops::Range<u64>) -> Result<()> {
    let mut families = families();
    let names: Vec<_> = families.iter().map(|family| family.name()).chain([ZOO]).collect();
    for name in only {
        ensure!(names.contains(&&**name), "there is no `{name}`; there are {}", names.join(", "));
    }
    let is_wanted = |name: &str| only.is_empty() || only.iter().any(|wanted| wanted == name);
    families.retain(|family| is_wanted(family.name()));

    let zoo = is_wanted(ZOO).then(|| zoo::run(out)).transpose()?;
    println!(
        "{:<16}   runs failed  loose warned  wrong   estimates good   needless   cost: median  95%",
        ""
    );
    let scores =
        families.into_iter().map(|family| (family.name(), gauntlet::run(family, seeds.clone())));
    let all: Score = zoo.map(|zoo| (ZOO, zoo)).into_iter().chain(scores).map(print).sum();
    let all = print(("all", all));
    let [met, failed] = all.accuracies;
    println!("accuracies on the zoo: {met} met, and {failed} honest failures");
    let path = out.join("failures.txt");
    std::fs::write(&path, all.remarks.join("\n") + "\n")?;
    println!("wrote {}", path.display());
    let misses = all.misses();
    ensure!(misses.is_empty(), "these miss their bound:\n{}", misses.join("\n"));
    Ok(())
}

fn print((name, score): (&str, Score)) -> Score {
    let Score { runs, failed, loose, warned, wrong, .. } = score;
    println!(
        "{name:<16}{runs:7}{failed:7}{loose:7}{warned:7}{wrong:7}{:16.1}%{:10.2}%{:15.1}{:5.1}",
        100.0 * score.good_share(),
        100.0 * score.needless_share(),
        score.cost(0.5),
        score.cost(0.95),
    );
    score
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_of_the_gauntlet_holds() {
        let score: Score = families().into_iter().map(|family| gauntlet::run(family, 0..2)).sum();
        assert!(score.runs > 2000 && score.misses().is_empty(), "{}", score.misses().join("\n"));
    }
}
