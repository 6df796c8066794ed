//! x
/// x
#[derive(Default)]
pub struct Options;
/// x
pub fn country(_: &Options) -> std::io::Result<std::collections::BTreeMap<String, Vec<u8>>> {
    Ok(Default::default())
}
