//! Linear algebra a byte at a time, in galois_2p8's field. It shares no code with reknit, and is
//! what the tests and the fuzzers compare reknit with.

use std::sync::LazyLock;

use galois_2p8::{Field, GeneralField, IrreducablePolynomial};

/// A matrix, or a list of buffers.
pub type Rows = Vec<Vec<u8>>;

static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let field = GeneralField::new(IrreducablePolynomial::Poly84320);
    (0..=255).map(|a| std::array::from_fn(|b| field.mult(a, b as u8))).collect()
});

static INVERSES: LazyLock<[u8; 256]> = LazyLock::new(|| {
    std::array::from_fn(|a| PRODUCTS[a].iter().position(|&product| product == 1).unwrap_or(0) as u8)
});

/// `a` times `b`.
pub fn mul(a: u8, b: u8) -> u8 {
    PRODUCTS[usize::from(a)][usize::from(b)]
}

/// `a` divided by `b`, which must not be zero.
pub fn div(a: u8, b: u8) -> u8 {
    assert_ne!(b, 0, "division by zero");
    mul(a, INVERSES[usize::from(b)])
}

/// `sum += factor * term`
pub fn add_multiple(sum: &mut [u8], factor: u8, term: &[u8]) {
    assert_eq!(sum.len(), term.len());
    if factor != 0 {
        let products = &PRODUCTS[usize::from(factor)];
        sum.iter_mut().zip(term).for_each(|(sum, &byte)| *sum ^= products[usize::from(byte)]);
    }
}

/// The sum of `terms` of `len` bytes, each times its factor in `row`.
pub fn combine(row: &[u8], terms: &[impl AsRef<[u8]>], len: usize) -> Vec<u8> {
    assert_eq!(row.len(), terms.len());
    let mut sum = vec![0; len];
    for (&factor, term) in row.iter().zip(terms) {
        add_multiple(&mut sum, factor, term.as_ref());
    }
    sum
}

/// The matrix whose entries are `entry(row, column)`.
pub fn table(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> u8) -> Rows {
    (0..rows).map(|row| (0..columns).map(|column| entry(row, column)).collect()).collect()
}

/// The square matrix with ones on its diagonal.
pub fn identity(size: usize) -> Rows {
    table(size, size, |row, column| u8::from(row == column))
}

/// `left` times `right`, which must have a row.
pub fn product(left: &[Vec<u8>], right: &[impl AsRef<[u8]>]) -> Rows {
    left.iter().map(|row| combine(row, right, right[0].as_ref().len())).collect()
}

/// Gauss-Jordan elimination. Returns the rank.
fn reduce(rows: &mut Rows) -> usize {
    let mut rank = 0;
    for column in 0..rows.first().map_or(0, Vec::len) {
        let Some(found) = (rank..rows.len()).find(|&row| rows[row][column] != 0) else { continue };
        let found = rows.remove(found);
        let pivot = combine(&[div(1, found[column])], &[&found], found.len());
        for row in rows.iter_mut() {
            let factor = row[column];
            add_multiple(row, factor, &pivot);
        }
        rows.insert(rank, pivot);
        rank += 1;
    }
    rank
}

/// How many of the rows are independent.
pub fn rank(mut rows: Rows) -> usize {
    reduce(&mut rows)
}

/// The inverse of a matrix that must have one.
pub fn inverse(square: &[Vec<u8>]) -> Rows {
    let size = square.len();
    let mut rows = square.iter().zip(identity(size)).map(|(a, b)| [&a[..], &b].concat()).collect();
    reduce(&mut rows);
    assert!((0..size).all(|index| rows[index][index] == 1), "singular");
    rows.iter().map(|row| row[size..].to_vec()).collect()
}

/// `scale(r) scale(j) / (point(r) + point(j))`, where the columns have the first of the points.
pub fn scaled_cauchy(points: &[u8], scales: &[u8], columns: usize) -> Rows {
    table(points.len() - columns, columns, |r, j| {
        div(mul(scales[columns + r], scales[j]), points[columns + r] ^ points[j])
    })
}

/// The scales with which [`scaled_cauchy`] takes a polynomial's values to its other values.
pub fn lagrange_scales(points: &[u8], columns: usize) -> Vec<u8> {
    let scale = |(index, &x): (usize, &u8)| {
        let others = points[..columns].iter().filter(|&&y| y != x);
        let distance = others.fold(1, |product, y| mul(product, x ^ y));
        if index < columns { div(1, distance) } else { distance }
    };
    points.iter().enumerate().map(scale).collect()
}

/// A code's generator matrix.
pub struct Generator {
    /// One for each stored sub-block, shard by shard.
    pub rows: Rows,
    /// How many of those each shard has.
    pub sub_blocks: usize,
}

impl Generator {
    /// Whether the input follows from these shards.
    pub fn is_decodable(&self, alive: &[usize]) -> bool {
        self.rank(alive) == self.rows[0].len()
    }

    /// Whether the `wanted` shards follow from those that are `alive`.
    pub fn determines(&self, alive: &[usize], wanted: &[usize]) -> bool {
        self.rank(alive) == self.rank(&[alive, wanted].concat())
    }

    fn rank(&self, shards: &[usize]) -> usize {
        let rows_of = |&shard: &usize| &self.rows[shard * self.sub_blocks..][..self.sub_blocks];
        rank(shards.iter().flat_map(rows_of).cloned().collect())
    }
}
