//! x
pub(super) fn calibrate(_: &super::Sources, _: &mut super::Draft) -> crate::Result<()> {
    Ok(())
}
