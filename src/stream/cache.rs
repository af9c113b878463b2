//! A bounded cache for whatever is worked out from a loss pattern.

/// Most streams meet one pattern; scattered damage alternates it with passing ones.
const CAPACITY: usize = 8;

/// Keeps the values that were used last.
pub(super) struct Cache<K, V> {
    /// The latest is last.
    entries: Vec<(K, V)>,
}

impl<K: PartialEq, V> Cache<K, V> {
    pub fn new() -> Self {
        Self { entries: Vec::new() }
    }

    pub fn get_or_make(&mut self, key: K, make: impl FnOnce(&K) -> V) -> &V {
        if let Some(found) = self.entries.iter().rposition(|(known, _)| *known == key) {
            self.entries[found..].rotate_left(1);
        } else {
            if self.entries.len() == CAPACITY {
                self.entries.remove(0);
            }
            let value = make(&key);
            self.entries.push((key, value));
        }
        &self.entries[self.entries.len() - 1].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_pattern_outlasts_any_number_of_passing_ones() {
        let mut cache = Cache::new();
        let mut made = 0;
        for passing in 1..100 {
            for key in [0, passing] {
                let value = cache.get_or_make(key, |key| {
                    made += 1;
                    key * 2
                });
                assert_eq!(*value, key * 2);
            }
        }
        assert_eq!((made, cache.entries.len()), (100, CAPACITY));
    }
}
