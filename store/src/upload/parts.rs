//! How long each part of an upload is.
//!
//! S3 takes at most 10,000 parts, each but the last of 5 MiB to 5 GiB. Cloudflare R2 also wants
//! them all of one length, so they grow only when they must.

const SHORTEST: u64 = 5 << 20;
const LONGEST: u64 = 5 << 30;
const MOST: u64 = 10_000;

/// Without a length, so many parts are the shortest.
const STEADY: u64 = 2000;
/// After those, parts double this often, which makes the last ones the longest.
const DOUBLING: u64 = 800;

/// The lengths of the parts, in order. It ends where a store would refuse more.
pub(super) struct Parts {
    expected_len: Option<u64>,
    count: u64,
    total: u64,
}

impl Parts {
    pub fn new(expected_len: Option<u64>) -> Self {
        Self { expected_len, count: 0, total: 0 }
    }
}

impl Iterator for Parts {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        let growing = SHORTEST << (self.count + 1).saturating_sub(STEADY).div_ceil(DOUBLING);
        let len = match self.expected_len {
            Some(len) if self.total < len => len.div_ceil(MOST).clamp(SHORTEST, LONGEST),
            _ => growing,
        };
        (self.count < MOST).then(|| {
            (self.count, self.total) = (self.count + 1, self.total + len);
            len
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terabytes_fit_in_the_parts_that_s3_allows() {
        let lens = [0, 1, 5 << 20, 50_000 << 20, (50_000 << 20) + 1, 1 << 40, 48 << 40];
        for expected in lens.map(Some).into_iter().chain([None]) {
            let parts = Vec::from_iter(Parts::new(expected));
            assert_eq!(parts.len(), 10_000);
            assert!(parts.iter().all(|len| (5 << 20..=5 << 30).contains(len)), "{expected:?}");
            assert!(parts.iter().sum::<u64>() >= expected.unwrap_or(7 << 40), "{expected:?}");
            let used = expected.map_or(2000, |len| len.div_ceil(parts[0]) as usize);
            assert!(parts[..used].iter().all(|&len| len == parts[0]), "{expected:?}");
        }
        assert_eq!(Parts::new(Some(48 << 30)).next(), Some(5 << 20));
    }
}
