//! x
pub(crate) fn conform(_: &std::path::Path, _: bool) -> crate::Result<()> {
    Ok(())
}
