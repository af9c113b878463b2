//! Linear algebra a byte at a time, in galois_2p8's field. It shares no code with reknit.

use std::sync::LazyLock;

use galois_2p8::{Field, GeneralField, IrreducablePolynomial};

static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let field = GeneralField::new(IrreducablePolynomial::Poly84320);
    (0..=255).map(|a| std::array::from_fn(|b| field.mult(a, b as u8))).collect()
});

static INVERSES: LazyLock<[u8; 256]> = LazyLock::new(|| {
    std::array::from_fn(|a| PRODUCTS[a].iter().position(|&product| product == 1).unwrap_or(0) as u8)
});

pub fn divide(a: u8, b: u8) -> u8 {
    PRODUCTS[usize::from(a)][usize::from(INVERSES[usize::from(b)])]
}

pub fn add_multiple(sum: &mut [u8], coefficient: u8, term: &[u8]) {
    assert_eq!(sum.len(), term.len());
    if coefficient != 0 {
        let products = &PRODUCTS[usize::from(coefficient)];
        sum.iter_mut().zip(term).for_each(|(sum, &byte)| *sum ^= products[usize::from(byte)]);
    }
}

/// The sum of `terms` of `len` bytes, each times its coefficient in `row`.
pub fn combine(row: &[u8], terms: &[impl AsRef<[u8]>], len: usize) -> Vec<u8> {
    assert_eq!(row.len(), terms.len());
    let mut sum = vec![0; len];
    for (&coefficient, term) in row.iter().zip(terms) {
        add_multiple(&mut sum, coefficient, term.as_ref());
    }
    sum
}

/// A code's generator matrix, with `sub_blocks` rows for each shard.
pub struct Generator {
    pub rows: Vec<Vec<u8>>,
    pub sub_blocks: usize,
}

impl Generator {
    pub fn is_decodable(&self, alive: &[usize]) -> bool {
        self.rank(alive) == self.rows[0].len()
    }

    pub fn determines(&self, alive: &[usize], wanted: &[usize]) -> bool {
        self.rank(alive) == self.rank(&[alive, wanted].concat())
    }

    fn rank(&self, shards: &[usize]) -> usize {
        let rows_of = |&shard: &usize| &self.rows[shard * self.sub_blocks..][..self.sub_blocks];
        let mut basis: Vec<(usize, Vec<u8>)> = Vec::new();
        for mut row in shards.iter().flat_map(rows_of).cloned() {
            if basis.len() == row.len() {
                break;
            }
            for (pivot, known) in &basis {
                let factor = divide(row[*pivot], known[*pivot]);
                add_multiple(&mut row, factor, known);
            }
            basis.extend(row.iter().position(|&entry| entry != 0).map(|pivot| (pivot, row)));
        }
        basis.len()
    }
}
