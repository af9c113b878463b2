//! Counting and searching the sets of a given size.

use alloc::vec::Vec;

/// How many sets of `size` there are among `items`, or `u64::MAX` if that is too many to count.
pub(crate) fn count_subsets(items: usize, size: usize) -> u64 {
    let Some(others) = items.checked_sub(size) else { return 0 };
    let next = |count: u64, i: usize| Some(count.checked_mul((items - i) as u64)? / (i as u64 + 1));
    (0..size.min(others)).try_fold(1, next).unwrap_or(u64::MAX)
}

/// The first ascending list of `size` numbers below `items` that `is_wanted` accepts.
pub(crate) fn find_subset(
    items: usize,
    size: usize,
    mut is_wanted: impl FnMut(&[usize]) -> bool,
) -> Option<Vec<usize>> {
    let slack = items.checked_sub(size)?;
    let mut set: Vec<usize> = (0..size).collect();
    while !is_wanted(&set) {
        let movable = (0..size).rfind(|&place| set[place] < place + slack)?;
        let next = set[movable] + 1;
        for (item, value) in set[movable..].iter_mut().zip(next..) {
            *item = value;
        }
    }
    Some(set)
}
