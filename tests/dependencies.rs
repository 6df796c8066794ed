//! The six packages that the design names are real dependencies of the program.

use std::path::Path;
use std::process::Command;

use crate::project::{CHECKOUT, files_under};

/// Whether the program is built with the crate in `folder`, which depends directly on `package`
/// and uses it outside its tests.
fn is_used(package: &str, folder: &str, name: &str) -> bool {
    let tree = Command::new(env!("CARGO"))
        .args(["tree", "--offline", "--package=popproj", "--edges=normal", "--depth=1"])
        .args(["--prefix=none", "--invert", package])
        .current_dir(CHECKOUT)
        .output()
        .unwrap();
    let users = String::from_utf8(tree.stdout).unwrap();
    let is_linked = users.lines().any(|line| line.split(' ').next() == Some(name));
    let sources = files_under(&Path::new(CHECKOUT).join("crates").join(folder));
    let is_called = sources.iter().filter(|(path, _)| path.ends_with(".rs")).any(|(_, code)| {
        let code = String::from_utf8_lossy(code);
        let outside_tests = code.split("#[cfg(test)]").next().unwrap().lines();
        let mut statements = outside_tests.filter(|line| !line.trim_start().starts_with("//"));
        statements.any(|line| line.contains(&format!("{package}::")))
    });
    is_linked && is_called
}

#[test]
fn the_designs_six_packages_are_linked_and_called() {
    for (package, folder, name) in [
        ("petgraph", "runner", "popproj-runner"),
        ("arrow", "tables", "popproj-tables"),
        ("parquet", "tables", "popproj-tables"),
        ("serde_yaml", "runner", "popproj-runner"),
        ("indicatif", "cli", "popproj"),
        ("blake3", "runner", "popproj-runner"),
    ] {
        assert!(is_used(package, folder, name), "{name} does not use {package}");
    }
    assert!(!is_used("arrow", "runner", "popproj-runner"));
}
