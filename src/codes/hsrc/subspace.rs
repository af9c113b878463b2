//! Bytes as vectors over GF(2).

/// A subspace of GF(2)^8.
#[derive(Clone, Copy, Default)]
pub(super) struct Subspace {
    /// Entry i is the basis vector whose highest bit is i, or zero.
    basis: [u8; 8],
    /// The highest bits of the basis vectors.
    pivots: u8,
}

impl Subspace {
    pub fn spanned_by(points: impl IntoIterator<Item = u8>) -> Self {
        let mut space = Self::default();
        for point in points {
            space.insert(point);
        }
        space
    }

    pub fn dimension(&self) -> usize {
        self.pivots.count_ones() as usize
    }

    pub fn contains(&self, point: u8) -> bool {
        self.reduce(point) == 0
    }

    /// Returns whether the subspace grew.
    pub fn insert(&mut self, point: u8) -> bool {
        let rest = self.reduce(point);
        if let Some(pivot) = rest.checked_ilog2() {
            self.basis[pivot as usize] = rest;
            self.pivots |= 1 << pivot;
        }
        rest != 0
    }

    /// Every point but zero.
    pub fn points(&self) -> impl Iterator<Item = u8> {
        let mut basis = self.basis;
        basis.sort_unstable_by(|a, b| b.cmp(a));
        // In Gray code order, each point differs from the last by one basis vector.
        (1..1u32 << self.dimension()).scan(0, move |point, index| {
            *point ^= basis[index.trailing_zeros() as usize];
            Some(*point)
        })
    }

    /// Visits this subspace and, once each, those of the points up to `last` that contain it.
    /// `visit` returns whether to go on to the larger ones that grow out of the one it was shown.
    pub fn explore(&self, last: u8, visit: &mut impl FnMut(&Self) -> bool) {
        self.explore_from(1, last, visit);
    }

    /// Adding only vectors that avoid the pivots, with ever higher leading bits, builds each
    /// reduced echelon form exactly once.
    fn explore_from(&self, first: u16, last: u8, visit: &mut impl FnMut(&Self) -> bool) {
        if !visit(self) {
            return;
        }
        for point in (first..=last.into()).filter(|&point| point as u8 & self.pivots == 0) {
            let mut larger = *self;
            larger.insert(point as u8);
            larger.explore_from(2 << point.ilog2(), last, visit);
        }
    }

    fn reduce(&self, mut point: u8) -> u8 {
        while let Some(pivot) = (point & self.pivots).checked_ilog2() {
            point ^= self.basis[pivot as usize];
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::Subspace;

    #[test]
    fn exploring_meets_the_gaussian_binomials() {
        let mut by_dimension = [0; 7];
        Subspace::default().explore(63, &mut |space| {
            by_dimension[space.dimension()] += 1;
            true
        });
        assert_eq!(by_dimension, [1, 63, 651, 1395, 651, 63, 1]);
    }
}
