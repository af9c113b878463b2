//! A bounded cache for whatever is worked out from a loss pattern.

/// Keeps the `CAPACITY` values that were used last. Most streams meet one pattern; scattered
/// damage alternates it with passing ones.
pub(super) struct Cache<K, V, const CAPACITY: usize = 8> {
    /// The latest is last.
    entries: Vec<(K, V)>,
}

impl<K, V, const CAPACITY: usize> Default for Cache<K, V, CAPACITY> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<K: Clone + PartialEq, V, const CAPACITY: usize> Cache<K, V, CAPACITY> {
    pub fn get(&mut self, key: &K) -> Option<&V> {
        let found = self.entries.iter().rposition(|(known, _)| known == key)?;
        self.entries[found..].rotate_left(1);
        self.entries.last().map(|(_, value)| value)
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push((key, value));
    }

    pub fn get_or_make(&mut self, key: &K, make: impl FnOnce() -> V) -> &V {
        if self.get(key).is_none() {
            self.insert(key.clone(), make());
        }
        &self.entries[self.entries.len() - 1].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_pattern_outlasts_any_number_of_passing_ones() {
        let mut cache = Cache::<_, _, 8>::default();
        let mut made = 0;
        for passing in 1..100 {
            for key in [0, passing] {
                let value = cache.get_or_make(&key, || {
                    made += 1;
                    key * 2
                });
                assert_eq!(*value, key * 2);
            }
        }
        assert_eq!((made, cache.entries.len()), (100, 8));
    }
}
