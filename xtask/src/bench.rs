//! `cargo xtask bench`: builds and runs the comparison with other solvers.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result};

use crate::bench_models;
use crate::shell::{self, command, succeeds};

/// What the peers and the second backend need: a probe, and the Debian packages that provide it.
const NEEDS: [(&str, &str); 5] = [
    ("gfortran --version", "gfortran python3-venv"),
    ("cmake --version", "cmake"),
    ("clang --version", "clang libclang-dev"),
    ("test -e /usr/include/suitesparse/klu.h", "libsuitesparse-dev"),
    ("pkg-config --exists openblas", "pkg-config libopenblas-dev"),
];

const PEERS: &str = "--release --manifest-path benches/peers/Cargo.toml --target-dir target/peers";

const PAGE: &str = "docs/performance.md";

pub(crate) fn run(out: &Path, models: Option<&Path>, only: &[String], publish: bool) -> Result<()> {
    install_what_peers_need()?;
    let mut measure = command(&format!("cargo run {PEERS} --"));
    measure.arg(out);
    if let Some(folder) = models {
        measure.arg("--models").arg(std::path::absolute(folder)?);
    }
    let in_rust: Vec<_> =
        only.iter().filter(|name| !bench_models::NAMES.contains(&name.as_str())).collect();
    let mut summary = String::new();
    if only.is_empty() || !in_rust.is_empty() {
        shell::run(measure.args(in_rust))?;
        summary = fs::read_to_string(out.join("summary.md"))?;
    }
    summary += &bench_models::run(models, only)?;
    if only.is_empty() {
        let seconds = time_rebuild()?;
        summary += &format!(
            "## rebuild\n\nRebuilding a one-file program that calls `solve()` takes {seconds:.0} s in release mode.\n\n"
        );
        let on_openblas = format!("cargo run {PEERS} --features openblas --");
        shell::run(command(&on_openblas).arg(out.join("openblas")))?;
        let second = fs::read_to_string(out.join("openblas/summary.md"))?;
        summary += &second.replace("## ", "## openblas-");
    }
    fs::write(out.join("summary.md"), &summary)?;
    if publish {
        let page = crate::root().join(PAGE);
        fs::write(&page, filled(fs::read_to_string(&page)?, &summary))?;
        for plot in fs::read_dir(crate::root().join("docs/plots"))? {
            let plot = plot?;
            if out.join(plot.file_name()).exists() {
                fs::copy(out.join(plot.file_name()), plot.path())?;
            }
        }
    }
    Ok(())
}

/// Puts each `## name` of the summary between the page's `<!-- name -->` and `<!-- end -->`.
fn filled(mut page: String, summary: &str) -> String {
    for (name, text) in summary.split("## ").filter_map(|section| section.split_once('\n')) {
        let mark = format!("<!-- {name} -->");
        if let Some(start) = page.find(&mark).map(|at| at + mark.len())
            && let Some(length) = page[start..].find("<!-- end -->")
        {
            page.replace_range(start..start + length, &format!("\n\n{}\n\n", text.trim()));
        }
    }
    page
}

fn time_rebuild() -> Result<f64> {
    let source = crate::root().join("crates/stiffkit/examples/robertson.rs");
    File::options().append(true).open(source)?.set_modified(SystemTime::now())?;
    let began = Instant::now();
    shell::run(&mut command(&format!("cargo build {PEERS} --example robertson")))?;
    Ok(began.elapsed().as_secs_f64())
}

fn install_what_peers_need() -> Result<()> {
    let missing: Vec<_> =
        NEEDS.iter().filter(|(probe, _)| !succeeds(probe)).map(|&(_, package)| package).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let (packages, sudo) =
        (missing.join(" "), if succeeds("test -w /var/lib/dpkg") { "" } else { "sudo" });
    shell::run(&mut command(&format!("{sudo} apt-get update")))
        .and_then(|()| {
            shell::run(&mut command(&format!("{sudo} apt-get install --yes {packages}")))
        })
        .with_context(|| {
            format!("the peers need these Debian packages, or their equivalents: {packages}")
        })
}

#[test]
fn only_the_measured_tables_are_replaced() {
    let page = "<!-- a -->old<!-- end --> text <!-- b -->kept<!-- end -->";
    let expected = "<!-- a -->\n\nnew\n\n<!-- end --> text <!-- b -->kept<!-- end -->";
    assert_eq!(filled(page.into(), "## a\n\nnew\n\n## c\n\nother\n"), expected);
}
