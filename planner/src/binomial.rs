//! How many of n equal, independent nodes are online.

use statrs::function::factorial::ln_binomial;

use crate::Probability;

/// The logarithm of `chance`^`count`, with 0^0 = 1.
pub(crate) fn ln_power(chance: Probability, count: usize) -> f64 {
    if count == 0 { 0.0 } else { count as f64 * chance.ln() }
}

/// Pr[Binomial(n, chance) = count].
pub(crate) fn exactly(count: usize, n: usize, chance: Probability) -> f64 {
    let ways = ln_binomial(n as u64, count as u64);
    (ways + ln_power(chance, count) + ln_power(chance.opposite(), n - count)).exp()
}

/// The probability that at least `k` of `n` nodes are online.
///
/// The smaller tail is summed directly, so the result keeps its precision however close to 0 or
/// to 1 it is.
pub fn at_least(k: usize, n: usize, availability: Probability) -> Probability {
    if k == 0 {
        Probability::ONE
    } else if k > n {
        Probability::ZERO
    } else if k as f64 > n as f64 * availability.value() {
        Probability::from_small(upper_tail(k, n, availability))
    } else {
        Probability::from_small(upper_tail(n - k + 1, n, availability.opposite())).opposite()
    }
}

/// Sums from `first`, which lies past the mean, until the terms no longer count.
fn upper_tail(first: usize, n: usize, chance: Probability) -> f64 {
    let odds = chance.value() / chance.complement();
    let mut term = exactly(first, n, chance);
    let mut sum = term;
    for count in first..n {
        term *= odds * (n - count) as f64 / (count + 1) as f64;
        sum += term;
        if term <= sum * 1e-18 {
            break;
        }
    }
    sum.min(1.0)
}

/// The least value in `low..=high` that passes a test which every larger one passes too.
pub(crate) fn least(low: usize, high: usize, passes: impl Fn(usize) -> bool) -> Option<usize> {
    let (mut low, mut passing) = (low, high);
    if low > high || !passes(high) {
        return None;
    }
    while low < passing {
        let middle = low.midpoint(passing);
        if passes(middle) {
            passing = middle;
        } else {
            low = middle + 1;
        }
    }
    Some(passing)
}
