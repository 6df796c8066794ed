//! Builds a small workspace whose crates hash themselves as popproj's do.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

use std::fs;
use std::path::Path;
use std::process::Command;

/// Each crate and those it uses.
const CRATES: [(&str, &[&str]); 4] =
    [("base", &[]), ("stage", &["base", "plain"]), ("apart", &[]), ("app", &["stage", "apart"])];

fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

#[test]
fn a_hash_follows_its_sources_its_crates_and_its_versions_alone() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    write(&root.join("Cargo.toml"), "[workspace]\nmembers = ['app']\nresolver = '3'");
    // The locked versions are at hand, so the build needs no network.
    let lock = Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .map(|folder| folder.join("Cargo.lock"))
        .find(|lock| lock.exists());
    fs::copy(lock.unwrap(), root.join("Cargo.lock")).unwrap();
    for (name, uses) in CRATES {
        let uses: String = uses.iter().map(|used| format!("{used}.path = '../{used}'\n")).collect();
        let manifest = format!(
            "[package]\nname = '{name}'\nedition = '2024'\nlinks = '{name}'\n[dependencies]\n{uses}[build-dependencies]\npopproj-code-hash.path = {:?}",
            env!("CARGO_MANIFEST_DIR")
        );
        write(&root.join(name).join("Cargo.toml"), &manifest);
        write(&root.join(name).join("build.rs"), "fn main() { code_hash::emit().unwrap() }");
        write(&root.join(name).join("src/lib.rs"), "pub const HASH: &str = env!(\"CODE_HASH\");");
    }
    write(
        &root.join("app/src/main.rs"),
        "fn main() { print!(\"{} {}\", stage::HASH, apart::HASH) }",
    );
    write(&root.join("plain/src/lib.rs"), "");
    let set_version = |version| {
        write(
            &root.join("plain/Cargo.toml"),
            &format!("[package]\nname = 'plain'\nedition = '2024'\nversion = '{version}'"),
        )
    };
    set_version("1.0.0");

    let hashes = || {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["run", "--quiet", "--offline", "--target-dir"])
            .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("chain"));
        let output = cargo.current_dir(root).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().split(' ').map(str::to_owned).collect::<Vec<_>>()
    };
    let mut before = hashes();
    let mut changed = || {
        let now = hashes();
        let changed = [now[0] != before[0], now[1] != before[1]];
        before = now;
        changed
    };
    write(&root.join("apart/src/more.rs"), "");
    assert_eq!(changed(), [false, true]);
    write(&root.join("base/src/lib.rs"), "// edited");
    assert_eq!(changed(), [true, false]);
    set_version("1.0.1");
    assert_eq!(changed(), [true, false]);
    write(&root.join("base/src/lib.rs"), "// edited");
    assert_eq!(changed(), [false, false]);
}
