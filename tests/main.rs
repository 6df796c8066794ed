//! Tests of the whole program, in one binary because each takes long to link. All data are made up,
//! except the shipped inputs.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod ages;
mod any_population;
mod bad_files;
mod bad_pipelines;
mod changes;
mod choosing;
mod dependencies;
mod engine;
mod estimators;
mod failures;
mod folders;
mod freshness;
mod from_2025;
mod imports;
mod intervals;
mod methods;
mod misbehaving_stages;
mod mutations;
mod plausibility;
mod project;
mod publishers;
mod publishing;
mod read_back;
mod releases;
mod reviewing;
mod rows;
mod saved_files;
mod score;
mod source_files;
mod trace;
mod true_to_life;
mod vintages;
mod warnings;
mod what_if;
