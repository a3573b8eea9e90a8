//! Small discrete logarithms, by baby steps and giant steps. All inputs are public.

use alloc::vec::Vec;
use core::ops::Range;

use quorate_group::{CipherGroup, Scalar};

/// An entry of the table is the top of a fingerprint, over the baby step's number.
const STEP_BITS: u32 = 24;
/// So many points share an inversion.
const BATCH: u64 = 512;

pub(crate) fn to_scalar<F: Scalar>(number: i64) -> F {
    let magnitude = F::from(number.unsigned_abs());
    if number < 0 { -magnitude } else { magnitude }
}

/// Fills the gaps in `found` with the logarithms of `images` that lie in `range`.
///
/// One table serves for all, so `m` gaps take at most `2·√(m·|range|)` steps.
pub(super) fn vartime_logarithms<C: CipherGroup>(
    images: &[C],
    range: Range<i64>,
    found: &mut [Option<i64>],
) {
    let gaps = found.iter().filter(|it| it.is_none()).count() as u64;
    let width = range.end.abs_diff(range.start);
    let stride = (gaps * width).isqrt().min(1 << STEP_BITS);
    let multiple = |number: i64| C::mul_by_generator(&to_scalar(number));

    let mut table = Vec::with_capacity(stride as usize);
    let babies = walk(C::identity(), C::generator(), stride).zip(0..);
    table.extend(babies.map(|(print, step)| print >> STEP_BITS << STEP_BITS | step));
    table.sort_unstable();

    for (image, slot) in images.iter().zip(found).filter(|(_, slot)| slot.is_none()) {
        let (start, step) = (*image - multiple(range.start), multiple(-(stride as i64)));
        let giants = walk(start, step, width.div_ceil(stride)).zip(0..);
        let candidates = giants.flat_map(|(print, giant)| {
            matches(&table, print).map(move |baby| range.start + (giant * stride + baby) as i64)
        });
        *slot = { candidates }.find(|&candidate| multiple(candidate) == *image);
    }
}

/// The baby steps that have this fingerprint, and rarely others.
fn matches(table: &[u64], print: u64) -> impl Iterator<Item = u64> {
    let top = print >> STEP_BITS;
    let from = &table[table.partition_point(|entry| entry >> STEP_BITS < top)..];
    let entries = from.iter().take_while(move |&entry| entry >> STEP_BITS == top);
    entries.map(|entry| entry % (1 << STEP_BITS))
}

/// The fingerprints of `start`, `start + step`, and so on.
fn walk<C: CipherGroup>(start: C, step: C, count: u64) -> impl Iterator<Item = u64> {
    let mut points = core::iter::successors(Some(start), move |point| Some(*point + step));
    (0..count).step_by(BATCH as usize).flat_map(move |done| {
        let batch: Vec<C> = points.by_ref().take(BATCH.min(count - done) as usize).collect();
        C::vartime_fingerprints(&batch)
    })
}

#[cfg(test)]
mod tests {
    use quorate_group::{Ristretto255, bls::G1};

    use super::*;

    #[test]
    fn every_logarithm_in_the_range_is_found_and_none_is_made_up() {
        fn check<C: CipherGroup>() {
            let numbers = [-70_000, -69_999, -1, 0, 1, 511, 512, 69_999, 1 << 40, -70_001];
            let images = numbers.map(|number| C::mul_by_generator(&to_scalar(number)));
            let mut found = [None; 10];
            vartime_logarithms(&images, -70_000..70_000, &mut found);
            assert_eq!(
                found,
                numbers.map(|it| Some(it).filter(|it| (-70_000..70_000).contains(it)))
            );
            vartime_logarithms(&images[..8], 0..1, &mut found[..8]);
            assert_eq!(found[0], Some(-70_000));
        }
        check::<Ristretto255>();
        check::<G1>();
    }
}
