//! Whether this clock is wrong, by the other members'.

use quorate_agree::Size;

/// In seconds.
pub(crate) const TOLERANCE: f64 = 2.0;

pub(super) fn median(offsets: &[f64]) -> f64 {
    let mut offsets = offsets.to_vec();
    offsets.sort_by(f64::total_cmp);
    offsets.get(offsets.len() / 2).copied().unwrap_or(0.0)
}

/// `offsets` say how far this clock is ahead of each that has answered. It is wrong if most say so,
/// and more than the faulty could.
pub(crate) fn skew(offsets: &[f64], size: Size) -> Option<String> {
    [(1.0, "ahead of"), (-1.0, "behind")].into_iter().find_map(|(sign, side)| {
        let far: Vec<_> = offsets.iter().map(|it| it * sign).filter(|it| *it > TOLERANCE).collect();
        (2 * far.len() > offsets.len() && far.len() >= size.one_honest()).then(|| {
            format!(
                "the clock is {:.0} s {side} those of {} other members",
                median(&far),
                far.len()
            )
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_is_wrong_only_by_most_others_and_more_than_t() {
        let skew = |offsets: &[f64]| skew(offsets, Size::of(4).unwrap());
        assert_eq!(
            skew(&[-600.0, -600.0, 0.0]).unwrap(),
            "the clock is 600 s behind those of 2 other members"
        );
        assert!(skew(&[3.0, 3.0]).unwrap().contains("3 s ahead"));
        for offsets in [&[600.0, 0.0, 0.0][..], &[600.0], &[600.0, -600.0, 1.9], &[]] {
            assert_eq!(skew(offsets), None);
        }
    }
}
