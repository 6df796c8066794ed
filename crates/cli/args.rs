//! What can be typed.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};
use review::{AgeGroups, Filter};

/// Rebuilds the US Census Bureau's national population projections, and reruns them under your
/// own assumptions. Not a Census Bureau product.
#[derive(Parser)]
#[command(
    name = "popproj",
    version,
    after_help = "Example:\n  popproj init us && cd us && popproj run\n\n\
        Exit status: 0 done; 1 a check failed or a stage could not finish; 2 bad usage or bad input."
)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) project: ProjectArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Pipeline")]
pub(crate) struct ProjectArgs {
    /// The pipeline file
    #[arg(long, global = true, value_name = "FILE", default_value = "pipeline.yaml")]
    pub(crate) pipeline: PathBuf,
    /// Changes a parameter, an input or a setting for this command; may be repeated
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Writes a pipeline and its inputs into a folder, overwriting nothing
    #[command(after_help = "Example:\n  popproj init mine --template what-if")]
    Init {
        /// The folder, which is made if need be
        dir: PathBuf,
        /// What to write
        #[arg(long, value_enum, value_name = "NAME", default_value = "2023")]
        template: Template,
    },
    /// Builds what is out of date, says why, and prints the headline figures
    #[command(after_help = "Example:\n  popproj run --set immigration.scale=0.5")]
    Run {
        /// Builds only these stages and what they read
        #[arg(value_name = "STAGE")]
        stages: Vec<String>,
        #[command(flatten)]
        options: RunArgs,
    },
    /// Runs stages even if they are up to date, then whatever their outputs change
    #[command(after_help = "Example:\n  popproj rerun fertility")]
    Rerun {
        /// A stage in every series, or one STAGE-SERIES
        #[arg(value_name = "STAGE", required = true)]
        stages: Vec<String>,
        #[command(flatten)]
        options: RunArgs,
    },
    /// Says what would run, and why
    #[command(after_help = "Example:\n  popproj status --set fertility.converge_in=2123")]
    Status {
        /// Prints {"stages": [{"name", "state", "reason"}]}
        #[arg(long)]
        json: bool,
    },
    /// Draws the stages and which reads which
    #[command(after_help = "Example:\n  popproj graph --format dot | dot -Tsvg > pipeline.svg")]
    Graph {
        /// The notation
        #[arg(long, value_enum, default_value = "text")]
        format: GraphFormat,
    },
    /// Checks a release; or rehashes every artifact, manifest and stored copy
    #[command(after_help = "Examples:\n  popproj verify\n  popproj verify release-2023 --rebuild")]
    Verify {
        /// A release, in which to find any changed, missing or extra file
        #[arg(value_name = "DIR", conflicts_with_all = ["pipeline", "set"])]
        release: Option<PathBuf>,
        /// Also reruns the release in a temporary folder, and compares the results
        #[arg(long, requires = "release")]
        rebuild: bool,
        /// The folder of the source records that the release lists but does not hold
        #[arg(long, value_name = "FOLDER", requires = "rebuild")]
        records: Option<PathBuf>,
    },
    /// Drops stored results that no pipeline uses any more
    #[command(after_help = "Example:\n  popproj gc --dry-run")]
    Gc {
        /// Lists what would go, and removes nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Lists the tables, or shows one
    #[command(
        after_help = "Example:\n  popproj inspect projection-main/population --where year=2060 --where age=65.. --by sex"
    )]
    Inspect(InspectArgs),
    /// Puts every series' key indicators in one table
    #[command(after_help = "Example:\n  popproj compare --year 2060 --format csv")]
    Compare {
        /// The year; by default the last
        #[arg(long)]
        year: Option<i32>,
        /// How to print it
        #[arg(long, value_enum, default_value = "table")]
        format: Format,
    },
    /// Shows what changed between two runs or series, and its effect; exits with 1 if they differ
    #[command(
        after_help = "Examples:\n  popproj diff main high\n  popproj diff previous current --out review.html\n  \
        popproj diff pipeline.yaml other.yaml:high\n  popproj diff a.parquet b.parquet --tolerance 0.5"
    )]
    Diff(DiffArgs),
    /// Splits the difference between two series among their assumptions
    #[command(
        after_help = "Examples:\n  popproj attribute main high --year 2060 --where age=..17\n  \
        popproj attribute 2023.yaml pipeline.yaml"
    )]
    Attribute(AttributeArgs),
    /// Follows a cohort year by year to one number, and names the stages and files behind it
    #[command(
        after_help = "Example:\n  popproj trace --where year=2040 --where age=30 --where sex=female"
    )]
    Trace(TraceArgs),
    /// Checks the accounting, the plausibility and the published figures
    #[command(after_help = "Example:\n  popproj validate --against census-files")]
    Validate {
        /// Also compares with the Bureau's files in this folder, cell by cell
        #[arg(long, value_name = "DIR")]
        against: Option<PathBuf>,
    },
    /// Holds a run against later estimates, and says where its error came from
    #[command(
        after_help = "Example:\n  popproj score nc-est2025-agesex-res.csv NST-EST2025-ALLDATA.csv"
    )]
    Score(ScoreArgs),
    /// Writes one HTML file that opens offline
    #[command(after_help = "Example:\n  popproj report --out report.html")]
    Report {
        /// The file; by default report.html among the pipeline's artifacts
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Writes CSV files and a workbook: the Bureau's files, or plain tables for other populations
    #[command(after_help = "Example:\n  popproj export --out release")]
    Export {
        /// The folder, which is made if need be
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Writes plain tables in age groups: a width like 5, or first ages like 0,18,65
        #[arg(long, value_name = "GROUPS")]
        age_groups: Option<AgeGroups>,
    },
    /// Archives the exported files, the report, the checks, the pipeline and its inputs
    #[command(after_help = "Example:\n  popproj release --out release-2023")]
    Release {
        /// A new or empty folder, which becomes a BagIt archive
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Releases a run that failed checks, and says so in the archive
        #[arg(long)]
        allow_failed_checks: bool,
    },
    /// Describes the kinds of stage: their inputs, parameters and tables
    #[command(after_help = "Example:\n  popproj kinds fertility")]
    Kinds {
        /// One kind; by default all
        kind: Option<String>,
    },
    /// Prints a script of completions for a shell
    #[command(after_help = "Example:\n  source <(popproj completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// What to say while it works, unless it is quick or has bars of its own.
    pub(crate) fn doing(&self) -> Option<&'static str> {
        Some(match self {
            Self::Status { .. } | Self::Verify { .. } | Self::Gc { .. } => "Hashing the files",
            Self::Inspect(_) | Self::Compare { .. } | Self::Score(_) | Self::Trace(_) => {
                "Reading the tables"
            }
            Self::Diff(_) => "Comparing the tables",
            Self::Attribute(_) => "Projecting each mix of assumptions",
            Self::Validate { .. } => "Checking the tables",
            Self::Report { .. } => "Writing the report",
            Self::Export { .. } | Self::Release { .. } => "Writing the files",
            Self::Init { .. }
            | Self::Run { .. }
            | Self::Rerun { .. }
            | Self::Graph { .. }
            | Self::Kinds { .. }
            | Self::Completions { .. } => return None,
        })
    }
}

#[derive(clap::Args)]
pub(crate) struct RunArgs {
    /// How many stages may run at once; by default one for each core
    #[arg(long, short, value_name = "N")]
    pub(crate) jobs: Option<NonZeroUsize>,
    /// Prints {"stages": [{"name", "outcome", "reason", "seconds", "stage", "series", "notes",
    /// "tables"}], "series", "summary", "headline", "warnings"}
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(clap::Args)]
pub(crate) struct InspectArgs {
    /// A table, or a stage to list its tables. A stage without its series means the first series
    #[arg(value_name = "STAGE/TABLE")]
    pub(crate) table: Option<String>,
    /// Keeps the rows that match, as in year=2060, age=5-17, age=65.., race=black,asian or sex!=male
    #[arg(long = "where", value_name = "COLUMN=VALUE", requires = "table")]
    pub(crate) filters: Vec<Filter>,
    /// Adds up counts within these keys; with none, over all
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', num_args = 0..=1, requires = "table")]
    pub(crate) by: Option<Vec<String>>,
    /// Adds up ages in groups: a width like 5, or first ages like 0,18,65
    #[arg(long, value_name = "GROUPS", requires = "table")]
    pub(crate) age_groups: Option<AgeGroups>,
    /// Shows only these number columns
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', requires = "table")]
    pub(crate) columns: Vec<String>,
    /// The most rows to print; by default 100 as a table, and all otherwise
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<usize>,
    /// How to print the rows; arrow is a binary Arrow IPC file
    #[arg(long, value_enum, default_value = "table")]
    pub(crate) format: RowFormat,
    /// Traces the table back to input files and parameters
    #[arg(long, requires = "table", conflicts_with_all = ["filters", "by", "age_groups", "columns", "format"])]
    pub(crate) lineage: bool,
}

#[derive(clap::Args)]
pub(crate) struct DiffArgs {
    /// A run: current, previous, FILE.yaml or a release's folder. Or one series, as SERIES or RUN:SERIES.
    /// Or FILE.parquet
    pub(crate) a: String,
    /// The same
    pub(crate) b: String,
    /// Numbers this near each other count as the same
    #[arg(long, default_value = "0", value_parser = not_negative)]
    pub(crate) tolerance: f64,
    /// So do numbers within this share of the larger, such as 0.001
    #[arg(long, value_name = "SHARE", default_value = "0", value_parser = not_negative)]
    pub(crate) relative: f64,
    /// The year of the key indicators; by default the last that the two share
    #[arg(long)]
    pub(crate) year: Option<i32>,
    /// How to print the differences
    #[arg(long, value_enum, default_value = "table")]
    pub(crate) format: DiffFormat,
    /// Also writes a review record: one HTML file with charts, checks and hashes
    #[arg(long, value_name = "FILE")]
    pub(crate) out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum DiffFormat {
    Table,
    Json,
}

fn not_negative(typed: &str) -> Result<f64, &'static str> {
    typed.parse().ok().filter(|number| *number >= 0.0).ok_or("give a number that is 0 or more")
}

#[derive(clap::Args)]
pub(crate) struct AttributeArgs {
    /// A series, or FILE.yaml[:SERIES]
    pub(crate) a: String,
    /// The same
    pub(crate) b: String,
    /// The year; by default the last
    #[arg(long)]
    pub(crate) year: Option<i32>,
    /// Counts only these people, as in age=65.. or origin=hispanic
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    pub(crate) filters: Vec<Filter>,
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    pub(crate) format: Format,
}

#[derive(clap::Args)]
pub(crate) struct TraceArgs {
    /// The people to explain: one year, and any of age, sex, race and the like
    #[arg(long = "where", value_name = "COLUMN=VALUE", required = true)]
    pub(crate) filters: Vec<Filter>,
    /// The series; by default the first
    #[arg(long, value_name = "NAME")]
    pub(crate) series: Option<String>,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table")]
    pub(crate) format: Format,
}

#[derive(clap::Args)]
pub(crate) struct ScoreArgs {
    /// The Bureau's estimates or components of change; or a table of year and population, perhaps
    /// with sex and age; or one of year, births, deaths and net_migration
    #[arg(value_name = "FILE", required = true)]
    pub(crate) files: Vec<PathBuf>,
    /// The series; by default the first
    #[arg(long, value_name = "NAME")]
    pub(crate) series: Option<String>,
    /// The age groups: a width like 5, or first ages; by default 0,18,65
    #[arg(long, value_name = "GROUPS")]
    pub(crate) age_groups: Option<AgeGroups>,
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    pub(crate) format: Format,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Template {
    /// Our own projection from July 2025, by the method of 2023
    #[value(name = "2025")]
    Own2025,
    /// The 2023 vintage, with the pipelines of the guides beside it
    #[value(name = "2023")]
    Vintage2023,
    /// The 2014 vintage
    #[value(name = "2014")]
    Vintage2014,
    /// The 2012 vintage
    #[value(name = "2012")]
    Vintage2012,
    /// The 2000 vintage
    #[value(name = "2000")]
    Vintage2000,
    /// A new vintage from the public source files, which you supply with --set data=FOLDER
    Vintage,
    /// A made-up country's records, and a pipeline that estimates everything from them
    Records,
    /// The 2023 vintage with other assumptions
    WhatIf,
    /// A made-up country by age and sex, whose four files you replace with your own
    Simple,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Json,
}

impl From<Format> for review::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Table => Self::Table,
            Format::Csv => Self::Csv,
            Format::Json => Self::Json,
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum RowFormat {
    Table,
    Csv,
    Json,
    Arrow,
}

impl From<RowFormat> for review::Output {
    fn from(format: RowFormat) -> Self {
        match format {
            RowFormat::Table => Self::Text(review::Format::Table),
            RowFormat::Csv => Self::Text(review::Format::Csv),
            RowFormat::Json => Self::Text(review::Format::Json),
            RowFormat::Arrow => Self::Arrow,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum GraphFormat {
    Text,
    Dot,
    Mermaid,
}

impl From<GraphFormat> for runner::GraphFormat {
    fn from(format: GraphFormat) -> Self {
        match format {
            GraphFormat::Text => Self::Text,
            GraphFormat::Dot => Self::Dot,
            GraphFormat::Mermaid => Self::Mermaid,
        }
    }
}
