//! One pipeline file, and the chain of files that it extends.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use encoding_rs::{Encoding, UTF_8, UTF_16LE, WINDOWS_1252};
use serde_json::Value;

use super::yaml;
use crate::manifest::newer_format;
use crate::{Error, FORMAT_VERSION};

const LONGEST_CHAIN: usize = 16;
/// Finding a line parses the file again, so faults far past those shown go without one.
const MOST_LOCATED: usize = 50;

pub(super) struct Document {
    pub(super) path: PathBuf,
    text: String,
    pub(super) tree: Value,
    /// The lines of the keys that have been asked for.
    lines: Mutex<HashMap<Vec<String>, Option<usize>>>,
}

/// The file at `path` and those it extends, the most basic first.
pub(super) fn chain(path: &Path) -> Result<Vec<Document>, Error> {
    let unreadable = |error| {
        format!(
            "{}: {error}. Name a pipeline file with --pipeline, or make one with `popproj init`",
            path.display()
        )
    };
    let mut chain =
        vec![Document::parse(path, read(path).map_err(unreadable).map_err(Error::Invalid)?)?];
    while let Some(last) = chain.last()
        && let Some(base) = last.tree.get("extends")
    {
        let fault = |problem: String| {
            Error::Invalid(format!("{}: extends: {problem}", last.place(&["extends".into()])))
        };
        let base =
            last.locate(base.as_str().ok_or_else(|| fault("give a pipeline file's path".into()))?);
        if chain.iter().any(|earlier| earlier.path.canonicalize().ok() == base.canonicalize().ok())
        {
            return Err(fault(format!(
                "{} ends up extending itself. Break the circle",
                base.display()
            )));
        }
        if chain.len() == LONGEST_CHAIN {
            return Err(fault(format!(
                "the chain passes the limit of {LONGEST_CHAIN} files. Merge some"
            )));
        }
        let bytes = read(&base)
            .map_err(|error| fault(format!("{}: {error}. Correct the path", base.display())))?;
        chain.push(Document::parse(&base, bytes)?);
    }
    chain.reverse();
    Ok(chain)
}

fn read(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![];
    File::open(path)?.take(yaml::MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Document {
    fn parse(path: &Path, bytes: Vec<u8>) -> Result<Self, Error> {
        let fault = |line: Option<usize>, problem: String| {
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            Error::Invalid(format!("{}{line}: {problem}", path.display()))
        };
        if bytes.len() > yaml::MOST_BYTES {
            let limit = yaml::MOST_BYTES >> 10;
            return Err(fault(
                None,
                format!("it passes the limit of {limit} kB. Move data to input files"),
            ));
        }
        let unmarked: &Encoding = match bytes[..] {
            [1..=255, 0, ..] => UTF_16LE,
            _ if str::from_utf8(&bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        let text = unmarked.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n");
        // Word processors and web pages put in no-break spaces, which YAML takes for letters.
        let text = text.trim_end_matches('\x1a').replace('\u{a0}', " ");
        let tree = yaml::parse(&text).map_err(|(line, problem)| fault(line, problem))?;
        let document = Self { path: path.to_owned(), text, tree, lines: Mutex::default() };
        let version = &document.tree["version"];
        match version.as_u64() {
            Some(FORMAT_VERSION) => Ok(document),
            Some(newer) if newer > FORMAT_VERSION => Err(Error::Invalid(newer_format(path, newer))),
            _ if version.is_null() && document.tree.get("extends").is_some() => Ok(document),
            _ => Err(fault(
                yaml::line_of(&document.text, &["version".into()]),
                format!("a pipeline file needs the line `version: {FORMAT_VERSION}`"),
            )),
        }
    }

    /// Where a path that is written in this file leads.
    pub(super) fn locate(&self, written: &str) -> PathBuf {
        let mut path = self.path.parent().unwrap_or(Path::new("")).to_owned();
        for part in Path::new(&written.replace('\\', "/")).components() {
            let undoes_a_folder =
                matches!(path.components().next_back(), Some(Component::Normal(_)))
                    && !path.is_symlink();
            match part {
                Component::CurDir => {}
                Component::ParentDir if undoes_a_folder => drop(path.pop()),
                _ => path.push(part),
            }
        }
        path
    }

    /// How many of the leading `keys` this file has.
    pub(super) fn depth_of(&self, keys: &[String]) -> usize {
        keys.iter().scan(&self.tree, |tree, key| tree.get(key).map(|inner| *tree = inner)).count()
    }

    /// `file:line` of as much of `keys` as this file has.
    pub(super) fn place(&self, keys: &[String]) -> String {
        let keys = &keys[..self.depth_of(keys)];
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        if lines.len() < MOST_LOCATED && !lines.contains_key(keys) {
            lines.insert(keys.into(), yaml::line_of(&self.text, keys));
        }
        match lines.get(keys).copied().flatten() {
            Some(line) => format!("{}:{line}", self.path.display()),
            None => self.path.display().to_string(),
        }
    }
}
