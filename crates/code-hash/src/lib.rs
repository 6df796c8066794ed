//! Gives a crate a hash of everything that decides what its code does: its sources, the locked
//! versions of its dependencies, and the hashes of the popproj crates that it uses.
//!
//! A crate calls [`emit`] from its build script and sets `links` in its manifest. Cargo then hands
//! its hash to the build script of every direct dependent, so the chain needs no list and no
//! workspace, and holds in a packaged crate too.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Sets `CODE_HASH` for the crate being built, and passes it on to its dependents.
pub fn emit() -> io::Result<()> {
    let variable = |name| env::var(name).map_err(io::Error::other);
    let root = PathBuf::from(variable("CARGO_MANIFEST_DIR")?);

    let mut parts = BTreeSet::new();
    for source in ["Cargo.toml", "src"] {
        println!("cargo::rerun-if-changed={source}");
        describe_sources(&root, source, &mut parts)?;
    }
    parts.extend(env::vars_os().filter_map(|(name, hash)| {
        let name = name.into_string().ok()?;
        (name.starts_with("DEP_") && name.ends_with("_CODE_HASH"))
            .then(|| format!("crate {name} {}", hash.display()))
    }));
    match root.ancestors().map(|dir| dir.join("Cargo.lock")).find(|lock| lock.is_file()) {
        Some(lock) => {
            println!("cargo::rerun-if-changed={}", lock.display());
            let lock = fs::read_to_string(lock)?.parse().map_err(io::Error::other)?;
            describe_dependencies(&lock, &variable("CARGO_PKG_NAME")?, &mut parts);
        }
        None => println!("cargo::warning=no Cargo.lock: the code hash omits dependency versions"),
    }

    let hash = blake3::hash(Vec::from_iter(parts).join("\n").as_bytes());
    println!("cargo::rustc-env=CODE_HASH={hash}");
    println!("cargo::metadata=code_hash={hash}");
    Ok(())
}

fn describe_sources(root: &Path, relative: &str, parts: &mut BTreeSet<String>) -> io::Result<()> {
    let path = root.join(relative);
    if path.is_file() {
        parts.insert(format!("source {relative} {}", blake3::hash(&fs::read(path)?)));
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let editors_file = name.starts_with(['.', '#']) || name.ends_with('~');
        if !editors_file {
            describe_sources(root, &format!("{relative}/{name}"), parts)?;
        }
    }
    Ok(())
}

/// Follows `entry`, a lock file's "name" or "name version", through everything it depends on.
fn describe_dependencies(lock: &toml::Table, entry: &str, parts: &mut BTreeSet<String>) {
    fn text<'a>(package: &'a toml::Value, key: &str) -> &'a str {
        package.get(key).and_then(toml::Value::as_str).unwrap_or_default()
    }
    let mut words = entry.split(' ');
    let (name, version) = (words.next().unwrap_or_default(), words.next());
    for package in lock.get("package").and_then(toml::Value::as_array).into_iter().flatten() {
        let locked = text(package, "version");
        let named = text(package, "name") == name && version.is_none_or(|v| v == locked);
        if named && parts.insert(format!("package {name} {locked} {}", text(package, "checksum"))) {
            let dependencies = package.get("dependencies").and_then(toml::Value::as_array);
            for dependency in dependencies.into_iter().flatten().filter_map(toml::Value::as_str) {
                describe_dependencies(lock, dependency, parts);
            }
        }
    }
}
