use reknit_kernels::{Kernel, gf};

#[test]
fn scalar_arithmetic_matches_the_oracle() {
    for a in 0..=255u8 {
        for b in 0..=255u8 {
            let product = oracle::mul(a, b);
            assert_eq!(gf::mul(a, b), product);
            assert_eq!(gf::div(product, b), if b == 0 { 0 } else { a });
        }
        assert_eq!(gf::mul(a, gf::inv(a)), u8::from(a != 0));
        let mut power = 1;
        for n in 0..600 {
            assert_eq!(gf::pow(a, n), power);
            assert!(a != 2 || gf::exp(n) == power);
            power = oracle::mul(a, power);
        }
    }
}

#[test]
fn kernels_are_listed_and_found_by_name() {
    assert_eq!(Kernel::available().last().unwrap().name(), "portable");
    for kernel in Kernel::available() {
        assert_eq!(kernel.name().parse(), Ok(kernel));
    }
    let message = "mmx".parse::<Kernel>().unwrap_err().to_string();
    assert!(message.contains("\"mmx\"") && message.contains("portable"), "{message}");
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_kernels_offered_are_those_the_standard_library_detects() {
    use std::is_x86_feature_detected as has;

    let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512vl");
    let expected = [
        ("avx512-gfni", avx512 && has!("gfni")),
        ("avx2-gfni", has!("avx2") && has!("gfni")),
        ("avx512", avx512),
        ("avx2", has!("avx2")),
        ("ssse3", has!("ssse3")),
        ("neon", false),
    ];
    for (name, is_expected) in expected {
        assert_eq!(name.parse::<Kernel>().is_ok(), is_expected, "{name}");
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn neon_is_chosen() {
    assert_eq!(Kernel::best().name(), "neon");
}
