#![no_main]

libfuzzer_sys::fuzz_target!(|case: reknit_fuzz::kernels::Case| case.check());
