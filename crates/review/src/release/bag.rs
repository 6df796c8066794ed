//! BagIt (RFC 8493): a folder of files under `data`, with lists of their SHA-256 checksums.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use itertools::Itertools;
use runner::on_all_cores;
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// The file that marks a folder as a bag.
pub(super) const DECLARATION: &str = "bagit.txt";
const INFO: &str = "bag-info.txt";
const MANIFEST: &str = "manifest-sha256.txt";
const TAG_MANIFEST: &str = "tagmanifest-sha256.txt";

/// The characters that a manifest's paths must encode.
const ENCODED: [(&str, &str); 3] = [("%", "%25"), ("\r", "%0D"), ("\n", "%0A")];

/// A file, by its path from the archive, that is not as it was released.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Damage {
    /// Its content differs.
    Changed(String),
    /// It is listed, but absent.
    Missing(String),
    /// It is present, but not listed.
    Extra(String),
}

/// What checking a bag found.
pub struct Verified {
    /// The number of files that it has.
    pub files: usize,
    /// Those that are not as its manifests list them.
    pub damage: Vec<Damage>,
    /// The checksum of its tag manifest, which depends on every other file.
    pub checksum: String,
}

/// Makes a bag of a `folder` whose `data` is complete, with these lines of `info`. Returns the
/// checksum of its tag manifest.
pub(super) fn seal(folder: &Path, info: &[(&str, String)]) -> Result<String> {
    let write =
        |name: &str, text: String| fs::write(folder.join(name), text).map_err(Error::at(folder));
    let manifest = |files: &[String]| -> Result<String> {
        let line = |file: &String| {
            let encoded =
                ENCODED.iter().fold(file.clone(), |path, (plain, code)| path.replace(plain, code));
            Ok::<_, Error>(format!("{}  {encoded}\n", checksum(&folder.join(file))?))
        };
        Ok(on_all_cores(files, line)?.concat())
    };
    let payload = files_in(folder)?.into_iter().collect_vec();
    let sizes =
        payload.iter().map(|file| folder.join(file).metadata().map(|metadata| metadata.len()));
    let bytes = sizes.sum::<io::Result<u64>>().map_err(Error::at(folder))?;
    let oxum = ("Payload-Oxum", format!("{bytes}.{}", payload.len()));
    let lines = info.iter().chain([&oxum]);
    write(
        INFO,
        lines
            .map(|(label, value)| format!("{label}: {}\n", value.replace(char::is_control, " ")))
            .collect(),
    )?;
    write(DECLARATION, "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n".into())?;
    write(MANIFEST, manifest(&payload)?)?;
    write(TAG_MANIFEST, manifest(&[INFO, DECLARATION, MANIFEST].map(String::from))?)?;
    checksum(&folder.join(TAG_MANIFEST))
}

/// Checks every file of the bag in `folder` against its manifests.
pub fn verify(folder: &Path) -> Result<Verified> {
    if ![DECLARATION, MANIFEST].iter().any(|name| folder.join(name).is_file()) {
        return Err(Error::Invalid(format!(
            "{} is not a release, since it has no {DECLARATION}. Name a folder that `popproj release` wrote",
            folder.display()
        )));
    }
    let (present, mut damage) = (files_in(folder)?, BTreeSet::new());
    let mut listed = BTreeMap::new();
    for manifest in [MANIFEST, TAG_MANIFEST] {
        if !present.contains(manifest) {
            damage.insert(Damage::Missing(manifest.into()));
            continue;
        }
        let text = fs::read(folder.join(manifest)).map_err(Error::at(&folder.join(manifest)))?;
        for line in String::from_utf8_lossy(&text).lines() {
            let is_new = entry(line).is_some_and(|(file, sum)| listed.insert(file, sum).is_none());
            damage.extend((!is_new).then(|| Damage::Changed(manifest.into())));
        }
    }
    // Without a manifest, its files are not extra: nothing is known of them.
    let is_judged = |file: &&String| {
        let manifest = if file.starts_with("data/") { MANIFEST } else { TAG_MANIFEST };
        *file != TAG_MANIFEST && present.contains(manifest)
    };
    let extra = present.iter().filter(is_judged).filter(|file| !listed.contains_key(*file));
    damage.extend(extra.cloned().map(Damage::Extra));
    // Only files that were found are opened, so a manifest cannot lead out of the folder.
    let judge = |&(file, sum): &(&String, &String)| -> Result<_> {
        let path = folder.join(file);
        if !present.contains(file) {
            return Ok(Some(Damage::Missing(file.clone())));
        }
        // A link could lead to a file that is not archived with the rest.
        let is_sound = path.is_file() && !path.is_symlink() && checksum(&path)? == *sum;
        Ok((!is_sound).then(|| Damage::Changed(file.clone())))
    };
    damage.extend(on_all_cores(&listed.iter().collect_vec(), judge)?.into_iter().flatten());
    Ok(Verified {
        files: present.len(),
        damage: damage.into_iter().collect(),
        checksum: checksum(&folder.join(TAG_MANIFEST)).unwrap_or_default(),
    })
}

/// The path and the checksum on one `line` of a manifest.
fn entry(line: &str) -> Option<(String, String)> {
    let (sum, path) = line.split_once([' ', '\t'])?;
    let path = path.trim_start_matches([' ', '\t']).to_owned();
    let path = ENCODED.iter().rev().fold(path, |path, (plain, code)| path.replace(code, plain));
    Some((path, sum.to_lowercase()))
}

/// The path, with forward slashes, of everything but the folders under `folder`.
pub(super) fn files_in(folder: &Path) -> Result<BTreeSet<String>> {
    let mut files = BTreeSet::new();
    for entry in fs::read_dir(folder).map_err(Error::at(folder))? {
        let entry = entry.map_err(Error::at(folder))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            files.extend(files_in(&entry.path())?.iter().map(|file| format!("{name}/{file}")));
        } else {
            files.insert(name);
        }
    }
    Ok(files)
}

/// A file's SHA-256 checksum, as `sha256sum` prints it.
pub(super) fn checksum(path: &Path) -> Result<String> {
    let mut file = File::open(path).map_err(Error::at(path))?;
    let (mut hasher, mut block) = (Sha256::new(), vec![0; 1 << 16]);
    while let length @ 1.. = file.read(&mut block).map_err(Error::at(path))? {
        hasher.update(&block[..length]);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (word, file) = match self {
            Self::Changed(file) => ("changed", file),
            Self::Missing(file) => ("missing", file),
            Self::Extra(file) => ("extra", file),
        };
        write!(f, "{word:<7}  {}", file.replace(char::is_control, " "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_has_the_standard_checksum_and_encodes_a_percent_sign() -> Result<()> {
        let bag = tempfile::tempdir().unwrap();
        fs::create_dir(bag.path().join("data")).unwrap();
        fs::write(bag.path().join("data/5%0A.txt"), "abc").unwrap();
        seal(bag.path(), &[])?;
        // The first example of FIPS 180.
        let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        let read = |name| fs::read_to_string(bag.path().join(name)).unwrap();
        assert_eq!(read(MANIFEST), format!("{abc}  data/5%250A.txt\n"));
        assert_eq!(read(INFO), "Payload-Oxum: 3.1\n");
        assert_eq!(verify(bag.path())?.damage, []);
        Ok(())
    }
}
