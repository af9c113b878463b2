//! A second implementation of docs/constructions.md: dense, slow, and in someone else's field.
//!
//! It builds each generator matrix from the definition, and shares no code with the library.

pub use oracle::{Rows, product, rank};
use oracle::{div, identity, inverse, mul, table};
use reknit::{Family, Generator, Spec};

fn power(base: usize, exponent: usize) -> u8 {
    (0..exponent).fold(1, |product, _| mul(product, base as u8))
}

/// Changes the basis of the message so that the first rows are the identity.
fn systematic(rows: &[Vec<u8>]) -> Rows {
    product(rows, &inverse(&rows[..rows[0].len()]))
}

/// One row for each stored sub-block, shard by shard; one column for each sub-block of input.
pub fn generator(spec: Spec) -> Rows {
    let (k, m) = (spec.data_shards(), spec.parity_shards());
    match spec.family() {
        Family::ReedSolomon => [identity(k), parity_rows(spec.generator().unwrap(), k, m)].concat(),
        Family::Msr => msr(k, m, spec.helpers().unwrap()),
        Family::Mbr => mbr(k, m, spec.helpers().unwrap()),
        Family::Hsrc => hsrc(k, m),
        Family::Clay => clay(k, m),
        Family::Lrc => [identity(k), lrc(k, m, spec.groups().unwrap())].concat(),
        Family::Less => solve_checks(&less_checks(spec), k * spec.sub_blocks()),
        family => panic!("{family} has no reference"),
    }
}

fn parity_rows(generator: Generator, k: usize, m: usize) -> Rows {
    let cauchy = |r: usize, j: usize| div(1, ((k + r) ^ j) as u8);
    let evaluations = |point: fn(usize) -> usize| {
        systematic(&table(k + m, k, |i, exponent| power(point(i), exponent))).split_off(k)
    };
    match generator {
        Generator::Cauchy => table(m, k, cauchy),
        Generator::IsalVandermonde => table(m, k, |r, j| power(2, r * j)),
        Generator::Backblaze => evaluations(|i| i),
        Generator::Zfec => evaluations(|i| if i == 0 { 0 } else { power(2, i - 1).into() }),
        Generator::Jerasure => {
            let a = |r, j| if r == m - 1 { 1 } else { cauchy(r, j) };
            let b = |r, j| div(a(r, j), a(0, j));
            table(m, k, |r, j| div(b(r, j), b(r, 0)))
        }
        _ => panic!("{generator} has no reference"),
    }
}

/// The place of entry (i, j) among those on and above the diagonal, counted row by row.
fn upper(size: usize, i: usize, j: usize) -> usize {
    (0..i.min(j)).map(|row| size - row).sum::<usize>() + i.abs_diff(j)
}

fn msr(k: usize, m: usize, d: usize) -> Rows {
    let (alpha, zeros) = (d - k + 1, d + 2 - 2 * k);
    let phi = systematic(&table(zeros + k + m, alpha, |x, t| power(x, 2 * t)));
    let triangle = alpha * (alpha + 1) / 2;
    let mut rows = vec![vec![0; 2 * triangle]; phi.len() * alpha];
    for (index, row) in rows.iter_mut().enumerate() {
        let (x, j) = (index / alpha, index % alpha);
        for (t, &weight) in phi[x].iter().enumerate() {
            row[upper(alpha, t, j)] = weight;
            row[triangle + upper(alpha, t, j)] = mul(x as u8, weight);
        }
    }
    let skipped = zeros * alpha;
    systematic(&rows)[skipped..].iter().map(|row| row[skipped..].to_vec()).collect()
}

fn mbr(k: usize, m: usize, d: usize) -> Rows {
    let vandermonde = table(k + m, d, power);
    let psi = product(&vandermonde, &inverse(&[&vandermonde[..k], &identity(d)[k..]].concat()));
    let mut rows = vec![vec![0; k * d - k * (k - 1) / 2]; (k + m) * d];
    for (index, row) in rows.iter_mut().enumerate() {
        let (shard, j) = (index / d, index % d);
        for t in (0..d).filter(|&t| t.min(j) < k) {
            row[upper(d, t, j)] = psi[shard][t];
        }
    }
    rows
}

fn hsrc(k: usize, m: usize) -> Rows {
    let at_data_points = table(k, k, |j, i| power(1 << j, 1 << i));
    product(&table(k + m, k, |shard, i| power(shard + 1, 1 << i)), &inverse(&at_data_points))
}

/// A multiple of one sub-block. Sub-blocks are numbered node by node, zero nodes included.
struct Term {
    weight: u8,
    sub_block: usize,
}

/// Every parity check of every plane: terms that must sum to zero.
fn clay_checks(k: usize, m: usize) -> Vec<Vec<Term>> {
    let columns = (k + m).div_ceil(m);
    let (nodes, alpha) = (columns * m, m.pow(columns as u32));
    let (cauchy, identity) = (parity_rows(Generator::Cauchy, nodes - m, m), identity(m));
    let check = |index: usize| {
        let (r, z) = (index / alpha, index % alpha);
        let mut terms = Vec::new();
        for (node, &weight) in cauchy[r].iter().chain(&identity[r]).enumerate() {
            let (x, y) = (node % m, node / m);
            let place = m.pow((columns - 1 - y) as u32);
            let digit = z / place % m;
            terms.push(Term { weight, sub_block: node * alpha + z });
            if digit != x {
                let partner = (y * m + digit) * alpha + z + x * place - digit * place;
                terms.push(Term { weight: mul(2, weight), sub_block: partner });
            }
        }
        terms
    };
    (0..m * alpha).map(check).collect()
}

/// For Clay codes too large for a dense generator. Sub-blocks must be one byte long.
pub fn is_clay_codeword(spec: Spec, blocks: &[Vec<u8>]) -> bool {
    let (k, m) = (spec.data_shards(), spec.parity_shards());
    let zeros = vec![vec![0; blocks[0].len()]; k.next_multiple_of(m) - k];
    let bytes = [&blocks[..k], &zeros, &blocks[k..]].concat().concat();
    let add = |sum, term: &Term| sum ^ mul(term.weight, bytes[term.sub_block]);
    clay_checks(k, m).iter().all(|terms| terms.iter().fold(0, add) == 0)
}

/// Solves the parity checks for the parity shards.
fn clay(k: usize, m: usize) -> Rows {
    let sparse = clay_checks(k, m);
    let (nodes, alpha) = ((k + m).next_multiple_of(m), sparse.len() / m);
    let mut checks = vec![vec![0; nodes * alpha]; sparse.len()];
    for (check, terms) in checks.iter_mut().zip(sparse) {
        for term in terms {
            check[term.sub_block] ^= term.weight;
        }
    }
    for check in &mut checks {
        check.drain(k * alpha..(nodes - m) * alpha);
    }
    solve_checks(&checks, k * alpha)
}

fn lrc(k: usize, m: usize, groups: usize) -> Rows {
    let size = |group| k / groups + usize::from(group < k % groups);
    let members: Vec<_> = (0..groups).flat_map(|y| (1..=size(y)).map(move |a| (y, a))).collect();
    let times = |a: usize, b: usize| {
        let wide = (0..4).fold(0, |sum, bit| sum ^ ((b >> bit & 1) * (a << bit)));
        (4..7).rev().fold(wide, |rest, bit| rest ^ ((rest >> bit & 1) * (0x13 << (bit - 4))))
    };
    let local = table(groups, k, |group, j| u8::from(members[j].0 == group));
    let global = table(m - groups, k, |r, j| match members[j] {
        _ if m - groups > 2 || groups > 17 || size(0) > 15 => {
            div((k ^ j) as u8, ((k + 1 + r) ^ j) as u8)
        }
        (0, a) => power(a, r + 1),
        (y, a) => power(16 * a + times(a, y - 1), r + 1),
    });
    [local, global].concat()
}

/// The m checks of each of the first α check sets, with a column for each stored sub-block.
pub fn less_checks(spec: Spec) -> Rows {
    let (n, m, alpha) = (spec.shards(), spec.parity_shards(), spec.sub_blocks());
    let e = match (m, alpha) {
        (2, 2) | (4, 3) => 2,
        (3, 2) => 50,
        (3, 3) | (4, 4) => 14,
        (4, 2) => 6,
        _ => panic!("{spec} has no element"),
    };
    let size = |g| n / (alpha + 1) + usize::from(g < n % (alpha + 1));
    let places: Vec<_> = (0..=alpha).flat_map(|g| (0..size(g)).map(move |h| (g, h))).collect();
    table(alpha * m, n * alpha, |row, column| {
        let ((z, u), (g, h), j) = ((row / m, row % m), places[column / alpha], column % alpha);
        let v = power(e, (h * (alpha + 1) + g) * alpha + j);
        if j == z || g == z { power(v.into(), u) } else { 0 }
    })
}

/// The systematic generator of the code with these checks, whose first columns are the data.
fn solve_checks(checks: &[Vec<u8>], data: usize) -> Rows {
    let (on_data, on_parity): (Rows, Rows) =
        checks.iter().map(|check| (check[..data].to_vec(), check[data..].to_vec())).unzip();
    [identity(data), product(&inverse(&on_parity), &on_data)].concat()
}
