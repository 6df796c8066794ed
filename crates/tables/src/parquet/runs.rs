//! Parquet's encoding of small whole numbers: runs of one value, and groups of eight packed in bits.

const GROUP: usize = 8;
/// So that a header is one byte, which can be filled in afterwards.
const MOST_GROUPS: u8 = 63;

/// Adds `codes` to `bytes`, each as the number of `width` bits that `value_of` makes of it.
pub(super) fn encode(codes: &[u32], value_of: &[u32], width: u32, bytes: &mut Vec<u8>) {
    let (mut rest, mut header) = (codes, None::<usize>);
    while let Some(&first) = rest.first() {
        // Whole groups are compared at once.
        let whole =
            GROUP * rest.as_chunks().0.iter().take_while(|&&own| own == [first; GROUP]).count();
        if whole > 0 {
            let run = whole + rest[whole..].iter().take_while(|&&code| code == first).count();
            let mut count = run << 1;
            while count >= 0x80 {
                bytes.push(count as u8 | 0x80);
                count >>= 7;
            }
            bytes.push(count as u8);
            bytes.extend(&value_of[first as usize].to_le_bytes()[..width.div_ceil(8) as usize]);
            (rest, header) = (&rest[run..], None);
            continue;
        }
        let at = header.filter(|&at| bytes[at] >> 1 < MOST_GROUPS).unwrap_or_else(|| {
            bytes.push(1);
            bytes.len() - 1
        });
        bytes[at] += 2;
        let (group, end) = (&rest[..GROUP.min(rest.len())], bytes.len() + width as usize);
        let (mut held, mut bits) = (0_u64, 0);
        for &code in group {
            held |= u64::from(value_of[code as usize]) << bits;
            bits += width;
            if bits >= 32 {
                bytes.extend((held as u32).to_le_bytes());
                (held, bits) = (held >> 32, bits - 32);
            }
        }
        bytes.extend((held as u32).to_le_bytes());
        bytes.resize(end, 0);
        (rest, header) = (&rest[group.len()..], Some(at));
    }
}

/// Adds so many numbers of `width` bits to `values`; `None` if the `bytes` do not hold them.
pub(super) fn decode(
    mut bytes: &[u8],
    width: u32,
    count: usize,
    values: &mut Vec<u32>,
) -> Option<()> {
    let (end, mask) = (values.len() + count, (1_u64 << Some(width).filter(|&own| own <= 32)?) - 1);
    let word = |bytes: &[u8]| match bytes.first_chunk() {
        Some(&all) => u64::from_le_bytes(all),
        None => bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    while values.len() < end {
        let length = bytes.iter().take(5).position(|&byte| byte < 0x80)? + 1;
        let header = bytes
            .split_off(..length)?
            .iter()
            .rfold(0, |all, &byte| all << 7 | usize::from(byte & 0x7f));
        let (size, left) = (header >> 1, end - values.len());
        if header & 1 == 0 {
            let value = word(bytes.split_off(..width.div_ceil(8) as usize)?);
            values.resize(values.len() + size.min(left), value as u32);
            continue;
        }
        // Some writers cut the last group short.
        let (wanted, width) = ((GROUP * size).min(left), width as usize);
        bytes.get(..(wanted * width).div_ceil(8))?;
        values.extend(
            (0..wanted)
                .map(|at| (word(&bytes[at * width / 8..]) >> (at * width % 8) & mask) as u32),
        );
        bytes = bytes.get(size * width..).unwrap_or_default();
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_formats_own_example_is_packed_as_it_shows() {
        let (numbers, mut bytes) = (Vec::from_iter(0..8), vec![]);
        encode(&[&numbers[..], &[5; 200]].concat(), &numbers, 3, &mut bytes);
        assert_eq!(bytes, [0b11, 0b1000_1000, 0b1100_0110, 0b1111_1010, 0x90, 0x03, 5]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_encoded_is_decoded(width in 1..=32_u32, runs in prop::collection::vec((0..4_u32, 1..12_usize), 0..400)) {
            let most = u32::MAX >> (32 - width);
            let value_of = [0, most, most / 3, 1];
            let codes: Vec<_> = runs.into_iter().flat_map(|(code, run)| vec![code; run]).collect();
            let (mut bytes, mut values) = (vec![], vec![]);
            encode(&codes, &value_of, width, &mut bytes);
            prop_assert!(decode(&bytes, width, codes.len(), &mut values).is_some());
            prop_assert!(values.into_iter().eq(codes.iter().map(|&code| value_of[code as usize])));
            prop_assert!(decode(&bytes, width, codes.len() + GROUP, &mut vec![]).is_none());
        }
    }
}
