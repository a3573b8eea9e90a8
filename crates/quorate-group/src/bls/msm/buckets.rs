//! Pippenger's method with signed digits.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{
    affine::Affine,
    curve::Curve,
    lists::{Entry, Lists},
    split::Parts,
};
use crate::bls::ffi::Coordinate;

pub(super) const WIDTHS: RangeInclusive<u32> = 4..=14;

/// Windows are summed together up to about this many points, which stay in the cache.
const POINTS_PER_PASS: usize = 3000;

fn window_count(parts: &Parts, width: u32) -> usize {
    // One more bit, for the carry out of the top digit.
    (parts.longest + 1).div_ceil(width) as usize
}

/// Estimated affine additions, in the units of [`super::straus::cost`].
pub(super) fn cost(parts: &Parts, width: u32) -> usize {
    let filling = parts.total_bits / width as usize + parts.values.len() / 2;
    let weighing = window_count(parts, width) * ((1 << (width - 1)) + (1 << (width / 2)));
    filling + weighing + 100
}

pub(super) fn sum<C: Curve>(parts: &Parts, mut points: Vec<Affine<C::Field>>, width: u32) -> C {
    C::extend_by_radix(&mut points, parts.blocks());
    let mut lists = Lists::default();
    let buckets = fill_buckets(parts, &points, width, &mut lists);

    // A bucket's weight has a low and a high half. Summing the buckets by each half costs two
    // additions a bucket, and leaves few enough points to place bit by bit.
    let (per_window, low_bits) = (1 << (width - 1), width / 2);
    let half = 1 << width.div_ceil(2);
    let mut entries = Vec::new();
    for (source, _) in buckets.iter().enumerate().filter(|(_, bucket)| !bucket.is_identity()) {
        let (window, weight) = (source / per_window, source % per_window + 1);
        for (side, value) in [weight % (1 << low_bits), weight >> low_bits].into_iter().enumerate()
        {
            if value != 0 {
                let list = (2 * window + side) * half + value;
                entries.push(Entry { list, source, negative: false });
            }
        }
    }
    let windows = window_count(parts, width);
    lists.fill(2 * windows * half, &entries, &buckets);
    let halves: Vec<_> = lists.sums().collect();

    entries.clear();
    for (source, _) in halves.iter().enumerate().filter(|(_, sum)| !sum.is_identity()) {
        let (window, side, value) = (source / half / 2, source / half % 2, source % half);
        let shift = window * width as usize + side * low_bits as usize;
        let bits = (0..width as usize).filter(|bit| (value >> bit) & 1 == 1);
        entries.extend(bits.map(|bit| Entry { list: shift + bit, source, negative: false }));
    }
    lists.fill(windows * width as usize, &entries, &halves);
    lists.binary_sum()
}

/// For each window, the sums of the points whose digit there is ±1, ±2, ... ±2^(width - 1).
fn fill_buckets<F: Coordinate>(
    parts: &Parts,
    points: &[Affine<F>],
    width: u32,
    lists: &mut Lists<F>,
) -> Vec<Affine<F>> {
    let (windows, per_window) = (window_count(parts, width), 1usize << (width - 1));
    let windows_per_pass = (POINTS_PER_PASS / points.len()).max(1);
    let mut rests: Vec<u128> = parts.values.iter().map(|value| value.unsigned_abs()).collect();
    let mut buckets = Vec::with_capacity(windows * per_window);
    let mut entries = Vec::new();
    for first in (0..windows).step_by(windows_per_pass) {
        let pass = windows_per_pass.min(windows - first);
        entries.clear();
        for (source, (rest, value)) in rests.iter_mut().zip(&parts.values).enumerate() {
            for window in 0..pass {
                let low = *rest as usize % (2 * per_window);
                let borrows = low > per_window;
                let digit = if borrows { 2 * per_window - low } else { low };
                *rest = (*rest >> width) + u128::from(borrows);
                if digit != 0 {
                    let list = window * per_window + digit - 1;
                    entries.push(Entry { list, source, negative: borrows != (*value < 0) });
                }
            }
        }
        lists.fill(pass * per_window, &entries, points);
        buckets.extend(lists.sums());
    }
    buckets
}
