//! x
#[derive(clap::Args)]
pub(crate) struct Options {}
pub(crate) fn bench(_: &Options) -> crate::Result<()> {
    Ok(())
}
