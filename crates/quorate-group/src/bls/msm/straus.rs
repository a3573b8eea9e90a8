//! Straus's method: a table of odd multiples per point, and scalars in non-adjacent form.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{
    affine::{Affine, BatchAdder},
    curve::Curve,
    lists::{Entry, Lists},
    split::Parts,
};
use crate::bls::ffi::Coordinate;

pub(super) const WIDTHS: RangeInclusive<u32> = 2..=6;

/// Estimated affine additions. An inversion counts as eight, an endomorphism as a quarter.
pub(super) fn cost(parts: &Parts, width: u32) -> usize {
    let table = parts.scalars << (width - 2);
    let building = if width == 2 { 0 } else { table + (width as usize - 3) * parts.scalars };
    let images = table * parts.blocks().saturating_sub(1) / 4;
    building + 8 * (width as usize - 2) + images + parts.total_bits / (width as usize + 1)
}

pub(super) fn sum<C: Curve>(parts: &Parts, points: Vec<Affine<C::Field>>, width: u32) -> C {
    let count = points.len();
    let mut table = odd_multiples(points, width);
    let block = table.len();
    C::extend_by_radix(&mut table, parts.blocks());

    let mut entries = Vec::with_capacity(parts.total_bits / width as usize + parts.values.len());
    for (i, &value) in parts.values.iter().enumerate() {
        let first_multiple = i / count * block + i % count;
        let (mut rest, mut position) = (value.unsigned_abs(), 0);
        while rest != 0 {
            position += rest.trailing_zeros() as usize;
            rest >>= rest.trailing_zeros();
            // The low `width` bits, read as a signed number.
            let digit = ((rest as i32) << (32 - width)) >> (32 - width);
            rest = rest.wrapping_add_signed(-i128::from(digit));
            entries.push(Entry {
                list: position,
                source: first_multiple + digit.unsigned_abs() as usize / 2 * count,
                negative: (digit < 0) != (value < 0),
            });
        }
    }
    let mut columns = Lists::default();
    columns.fill(parts.longest as usize + 1, &entries, &table);
    columns.binary_sum()
}

/// Rows of P, 3P, 5P and so on below 2^(width - 1), with one column per point.
fn odd_multiples<F: Coordinate>(points: Vec<Affine<F>>, width: u32) -> Vec<Affine<F>> {
    let (count, rows) = (points.len(), 1 << (width - 2));
    if rows == 1 {
        return points;
    }
    // Each round doubles the rows by adding a step (2P, 4P, ...), and doubles the step.
    // Two spare rows past the table take turns at holding it.
    let mut table = points;
    table.resize((rows + 2) * count, Affine::default());
    let (mut step, mut next_step) = (0, rows * count);
    let mut adder = BatchAdder::default();
    let mut filled = 0;
    while filled < rows * count {
        table.copy_within(..filled, filled);
        let mut pairs: Vec<_> = (0..filled).map(|i| (filled + i, step + i % count)).collect();
        filled = count.max(2 * filled);
        if filled < rows * count {
            table.copy_within(step..step + count, next_step);
            pairs.extend((0..count).map(|i| (next_step + i, step + i)));
        }
        adder.add(&mut table, &pairs);
        (step, next_step) = (next_step, (2 * rows + 1) * count - next_step);
    }
    table.truncate(rows * count);
    table
}
