//! Many sums of one list of points, in each of which a point counts -1, 0 or 1 times at random.

use alloc::{vec, vec::Vec};

use super::{
    affine::normalize,
    curve::Curve,
    lists::{Entry, Lists},
};
use crate::Squeeze;

/// So many sums share one pass. A point's coefficients are the digits of a label in balanced
/// ternary, and it goes to the bucket of the label's magnitude.
const WIDTH: usize = 5;
const LABELS: i32 = 3i32.pow(WIDTH as u32);
const BUCKETS: usize = LABELS as usize / 2;
/// 3⁸⁵ is over 2¹³⁴, which more than covers the labels' bias.
const PASSES: usize = 17;

fn labels(count: usize, coins: &mut Squeeze) -> Vec<i32> {
    let mut pairs = vec![[0; 2]; count];
    coins.fill(pairs.as_flattened_mut());
    let label = |pair| i32::from(u16::from_le_bytes(pair)) % LABELS - LABELS / 2;
    pairs.into_iter().map(label).collect()
}

fn digit(label: i32, place: usize) -> i32 {
    (label + LABELS / 2) / 3i32.pow(place as u32) % 3 - 1
}

/// 85 sums, with coefficients from `coins`.
pub(in crate::bls) fn signed_sums<C: Curve>(points: &[C], mut coins: Squeeze) -> Vec<C> {
    let (points, mut lists, mut buckets) = (normalize(points), Lists::default(), Vec::new());
    for _ in 0..PASSES {
        let entry = |(label, source): (i32, usize)| {
            let list = (label.unsigned_abs() as usize).checked_sub(1)?;
            Some(Entry { list, source, negative: label < 0 })
        };
        let labels = labels(points.len(), &mut coins).into_iter();
        lists.fill(BUCKETS, &labels.zip(0..).filter_map(entry).collect::<Vec<_>>(), &points);
        buckets.extend(lists.sums());
    }

    let sums_of = |source: usize| {
        let (pass, label) = (source / BUCKETS, (source % BUCKETS + 1) as i32);
        let places = (0..WIDTH).filter(move |&place| digit(label, place) != 0);
        places.map(move |place| Entry {
            list: pass * WIDTH + place,
            source,
            negative: digit(label, place) < 0,
        })
    };
    let entries: Vec<_> = (0..buckets.len()).flat_map(sums_of).collect();
    lists.fill(PASSES * WIDTH, &entries, &buckets);
    let projective = |sum| {
        let mut point = C::identity();
        point.add_affine(&sum);
        point
    };
    lists.sums().map(projective).collect()
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeSet;

    use blstrs::G1Projective;
    use group::Group;

    use super::*;
    use crate::Transcript;

    #[test]
    fn the_labels_give_every_choice_of_coefficients() {
        let digits = |label| core::array::from_fn::<_, WIDTH, _>(|place| digit(label, place));
        let labels = labels(10_000, &mut Transcript::new("").squeeze());
        let choices: BTreeSet<_> = labels.into_iter().map(digits).collect();
        assert!(choices.len() == 243 && choices.iter().flatten().all(|it| it.abs() <= 1));
    }

    #[test]
    fn each_sum_has_the_coefficients_of_its_own_digits() {
        let multiples =
            core::iter::successors(Some(G1Projective::generator()), |p| Some(p.double()));
        let (points, mut coins) =
            (multiples.take(200).collect::<Vec<_>>(), Transcript::new("").squeeze());
        let sums = signed_sums(&points, coins.clone());
        assert_eq!(sums.len(), 85);
        for pass in sums.chunks(WIDTH) {
            let labels = labels(points.len(), &mut coins);
            for (place, sum) in pass.iter().enumerate() {
                let term = |(&point, &label): (&G1Projective, _)| {
                    [-point, G1Projective::identity(), point][(digit(label, place) + 1) as usize]
                };
                assert_eq!(*sum, points.iter().zip(&labels).map(term).sum());
            }
        }
    }
}
