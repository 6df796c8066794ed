//! Imports run one way between the files of each crate. Cargo sees to it between crates.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::project::{CHECKOUT, Files, files_under};

type Name = Vec<String>;

/// Each module's imports from its own crate, and whether it only passes each on.
struct Imports(BTreeMap<Name, Vec<(Name, bool)>>);

/// The paths in a tree such as `crate::{a::{B, C}, D}`.
fn leaves(tree: &str) -> Vec<String> {
    let (mut prefixes, mut path, mut paths) = (vec![String::new()], String::new(), vec![]);
    for c in tree.chars().chain([',']).filter(|c| !c.is_whitespace()) {
        match c {
            '{' => prefixes.push(std::mem::take(&mut path)),
            ',' | '}' => {
                paths.extend((!path.is_empty()).then(|| prefixes.concat() + &path));
                path.clear();
                prefixes.truncate(prefixes.len() - usize::from(c == '}'));
            }
            _ => path.push(c),
        }
    }
    paths
}

impl Imports {
    fn of(files: &Files) -> Self {
        let module = |path: &str| -> Name {
            let parts = path.trim_end_matches(".rs").split('/');
            parts.filter(|part| !["lib", "mod"].contains(part)).map(Into::into).collect()
        };
        let sources = files.iter().filter(|(path, _)| path.ends_with(".rs"));
        let modules: BTreeMap<_, _> =
            sources.map(|(path, code)| (module(path), String::from_utf8_lossy(code))).collect();
        let imports = modules.iter().map(|(importer, code)| {
            let mut imports = vec![];
            for (at, _) in code.match_indices("use ") {
                let before = code[..at].rsplit('\n').next().unwrap();
                if !["", "pub ", "pub(crate) ", "pub(super) "].contains(&before) {
                    continue;
                }
                for path in leaves(code[at + 4..].split(';').next().unwrap()) {
                    let path: Name = path.split("::").map(Into::into).collect();
                    let full = match path[0].as_str() {
                        "crate" => path[1..].to_vec(),
                        "super" => [&importer[..importer.len() - 1], &path[1..]].concat(),
                        "self" => [importer, &path[1..]].concat(),
                        _ if modules.contains_key(&[importer, &path[..1]].concat()) => {
                            [&importer[..], &path].concat()
                        }
                        _ => continue,
                    };
                    imports.push((full, !before.is_empty()));
                }
            }
            (importer.clone(), imports)
        });
        Self(imports.collect())
    }

    /// The module that defines the item at `path`.
    fn home<'a>(&'a self, path: &'a [String]) -> &'a [String] {
        let depth = (0..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth]));
        let (module, item) = path.split_at(depth.unwrap_or_default());
        let mut imports = self.0.get(module).into_iter().flatten();
        let passed_on = imports.find(|(import, _)| import.last() == item.first() && import != path);
        passed_on.map_or(module, |(import, _)| self.home(import))
    }

    /// The modules that import themselves by way of others.
    fn in_circles(&self) -> Vec<String> {
        let used_by = |module: &[String]| {
            let used = self.0.get(module).into_iter().flatten().filter(|import| !import.1);
            used.map(|(path, _)| self.home(path)).filter(|home| *home != module).collect::<Vec<_>>()
        };
        let circular = self.0.keys().filter(|&start| {
            let (mut seen, mut next) = (BTreeSet::new(), used_by(start));
            while let Some(module) = next.pop() {
                if seen.insert(module) {
                    next.extend(used_by(module));
                }
            }
            seen.contains(&start[..])
        });
        circular.map(|module| module.join("::")).collect()
    }
}

#[test]
fn a_circle_is_found_through_the_crates_root() {
    let files = [
        ("lib.rs", "pub use b::B;"),
        ("a.rs", "use crate::{B, c::C};"),
        ("b.rs", "use super::a::A;"),
        ("c.rs", ""),
    ];
    let files = files.map(|(path, code)| (path.into(), code.into()));
    assert_eq!(Imports::of(&files.into()).in_circles(), ["a", "b"]);
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let crates = fs::read_dir(Path::new(CHECKOUT).join("crates")).unwrap();
    for folder in
        crates.map(|entry| entry.unwrap().path()).chain([Path::new(CHECKOUT).join("xtask")])
    {
        let sources = Some(folder.join("src")).filter(|source| source.is_dir()).unwrap_or(folder);
        assert_eq!(Imports::of(&files_under(&sources)).in_circles(), [""; 0], "{sources:?}");
    }
}
