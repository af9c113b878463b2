#![no_main]

#[path = "../../tests/stream/hostile/mod.rs"]
mod hostile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let dice = &mut hostile::Dice::new(0, bytes);
    hostile::Case::new(dice).check(dice);
});
