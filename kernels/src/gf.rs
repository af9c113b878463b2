//! The field GF(2^8) with polynomial 0x11D. Addition is XOR.

pub(crate) const POLYNOMIAL: u8 = 0x1D;
const ORDER: usize = 255;

/// The logarithm given to zero: any sum that includes it lands in the zeros that end `EXP`.
const LOG_ZERO: u16 = 2 * ORDER as u16 + 1;

static EXP: [u8; 1024] = {
    let mut table = [0; 1024];
    let mut power = 1u8;
    let mut n = 0;
    while n < LOG_ZERO as usize {
        table[n] = power;
        power = (power << 1) ^ ((power >> 7) * POLYNOMIAL);
        n += 1;
    }
    table
};

static LOG: [u16; 256] = {
    let mut table = [LOG_ZERO; 256];
    let mut n = 0;
    while n < ORDER {
        table[EXP[n] as usize] = n as u16;
        n += 1;
    }
    table
};

#[inline]
const fn log(a: u8) -> usize {
    LOG[a as usize] as usize
}

/// The product of `a` and `b`.
#[inline]
pub const fn mul(a: u8, b: u8) -> u8 {
    EXP[(log(a) + log(b)) % EXP.len()]
}

/// `a` divided by `b`, or zero if `b` is zero.
#[inline]
pub const fn div(a: u8, b: u8) -> u8 {
    if b == 0 {
        return 0;
    }
    EXP[(log(a) + ORDER - log(b)) % EXP.len()]
}

/// The inverse of `a`, or zero if `a` is zero.
#[inline]
pub const fn inv(a: u8) -> u8 {
    div(1, a)
}

/// 2, which generates the field's nonzero elements, to the power `n`.
#[inline]
pub const fn exp(n: usize) -> u8 {
    EXP[n % ORDER]
}

/// `a` to the power `n`. Zero to the power zero is one.
#[inline]
pub const fn pow(a: u8, n: usize) -> u8 {
    match (a, n) {
        (_, 0) => 1,
        (0, _) => 0,
        _ => exp(log(a) * (n % ORDER)),
    }
}
