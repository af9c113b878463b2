//! Names the conditions under which vector kernels are compiled in, and builds without optimisation.
//!
//! Targets without vector registers, such as those for operating system kernels, get only the
//! portable one.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(x86_kernels, neon_kernel, simd128_kernel, unoptimised)");
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    let features = env::var("CARGO_CFG_TARGET_FEATURE").unwrap_or_default();
    let has = |feature| features.split(',').any(|enabled| enabled == feature);
    match architecture.as_str() {
        "x86_64" if has("sse2") => println!("cargo::rustc-cfg=x86_kernels"),
        "aarch64" if has("neon") => println!("cargo::rustc-cfg=neon_kernel"),
        "wasm32" if has("simd128") => println!("cargo::rustc-cfg=simd128_kernel"),
        _ => {}
    }
    if env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
}
