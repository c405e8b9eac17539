//! Every `stiffkit` command in the manual runs.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::scratch;

/// The lines of `sh` blocks that run the command, and those after a prompt in any block.
fn commands(page: &str) -> Vec<String> {
    let (mut is_shell, mut found) = (false, Vec::new());
    for line in page.replace("\\\n", "").lines() {
        if line.starts_with("```") {
            is_shell = line == "```sh";
        }
        let line = line.strip_prefix("$ ").or(is_shell.then_some(line)).unwrap_or_default();
        let line = line.replace("cargo run --release --", "stiffkit");
        found.extend(line.starts_with("stiffkit ").then_some(line));
    }
    found
}

#[cfg(unix)]
#[test]
fn the_commands_of_the_manual_succeed() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), scratch("manual"));
    let _ = fs::remove_dir_all(&folder);
    // Some pages work at the root, and some among the examples.
    let copy = "mkdir \"$1\" && cp -R examples examples/* \"$1\"";
    let copied = Command::new("sh").args(["-c", copy, "sh", &folder]).current_dir(&root).status();
    assert!(copied.unwrap().success());

    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.chain([root.join("README.md")]).filter(|page| page.is_file());
    let lines: Vec<_> =
        pages.flat_map(|page| commands(&fs::read_to_string(page).unwrap())).collect();
    assert!(lines.len() > 15, "{lines:?}");
    for line in lines {
        let script = line.replacen("stiffkit", "\"$0\"", 1);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_stiffkit")]).current_dir(&folder);
        let output = shell.output().unwrap();
        assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
    }
}
