//! Mutated and truncated files never make a parser panic.

use std::fs::{self, File};
use std::io::Read;

use fastrand::Rng;
use serde_json::json;
use stage::Inputs;

use crate::project::{Project, kind};
use crate::saved_files::{arrow_file, gzipped, workbook};

fn mutated(clean: &[u8], random: &mut Rng) -> Vec<u8> {
    const PIECES: [&[u8]; 10] =
        [b",", b"\n", b"\"", b"-", b"99999999999", b"1e308", b"\0", b"\xff", b"[", b"0"];
    let mut bytes = clean.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..3));
        match random.u8(..6) {
            0 => bytes.truncate(at),
            1 => bytes[at..end].fill(random.u8(..)),
            _ => drop(bytes.splice(at..end, PIECES[random.usize(..PIECES.len())].iter().copied())),
        }
    }
    bytes
}

#[test]
fn tables_in_every_format() {
    let (text, schema) =
        (Project::tiny().read("fertility.csv"), kind("fertility").inputs()[0].schema.unwrap());
    let read = |bytes| tables::read(vec![("mutant".into(), bytes)], schema, &Default::default());
    let mut random = Rng::with_seed(5);
    for clean in [
        read(text.clone().into()).unwrap().to_parquet().unwrap(),
        arrow_file(&read(text.clone().into()).unwrap()),
        gzipped(&text),
        workbook(&text),
        text.into(),
    ] {
        let refused =
            (0..500).filter_map(|_| read(mutated(&clean, &mut random)).err()).collect::<Vec<_>>();
        assert!(
            !refused.is_empty()
                && refused.iter().all(|fault| fault.to_string().starts_with("mutant"))
        );
    }
}

#[test]
fn whole_projects() {
    let (project, mut random) = (Project::tiny().built(), Rng::with_seed(6));
    let names = [
        "pipeline.yaml",
        "pipeline.yaml",
        "pipeline.yaml",
        "population.csv",
        "entry.csv",
        "groups.csv",
        "fertility.csv",
        "mortality.csv",
        "immigrants.csv",
        "ages.csv",
        "emigration.csv",
    ];
    for name in names.into_iter().cycle().take(330) {
        let clean = project.read(name);
        project.write(name, mutated(clean.as_bytes(), &mut random));
        let output = project.command("run").output().unwrap();
        assert!(
            matches!(output.status.code(), Some(0 | 2)),
            "{name}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        project.write(name, clean);
    }
}

#[test]
fn publishers_formats() {
    let (files, mut random) = (made_up::country(&Default::default()).unwrap(), Rng::with_seed(7));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mutant");
    let everything = ["population", "foreign_born", "arrivals", "families"];
    for (name, file, params) in [
        ("nchs-births", "births/2020.zip", json!({ "nativity": true })),
        ("nchs-deaths", "deaths/2020.zip", json!({ "nativity": true })),
        ("acs-persons", "acs/2019.zip", json!({ "races": "six", "tables": everything })),
        (
            "census-estimates",
            "postcensal.csv",
            json!({ "layout": "alldata", "years": [2016, 2016] }),
        ),
        (
            "census-projections",
            "earlier_a1.csv",
            json!({ "layout": "a1", "groups": ["a", "b", "c"] }),
        ),
        ("cdc-wonder", "wonder_deaths.txt", json!({ "counts": "deaths" })),
    ] {
        let (packed, mut plain) = (&files[&format!("made-up/{file}")], vec![]);
        match zip::ZipArchive::new(std::io::Cursor::new(packed)) {
            Ok(mut archive) => drop(archive.by_index(0).unwrap().read_to_end(&mut plain)),
            Err(_) => plain.clone_from(packed),
        }
        let head =
            plain.split_inclusive(|&byte| byte == b'\n').take(40).collect::<Vec<_>>().concat();
        let refused = (0..200).filter(|round| {
            fs::write(&path, mutated(if round % 20 == 0 { packed } else { &head }, &mut random))
                .unwrap();
            let inputs = Inputs::default().with_records(
                kind(name).inputs()[0].name,
                "mutant",
                File::open(&path).unwrap(),
            );
            kind(name).apply(params.clone(), inputs).is_err()
        });
        assert!(refused.count() > 0, "{name} refused nothing");
    }
}
