//! Every code on bare blocks.

mod corruption;
mod misuse;
mod reed_solomon;
mod stripe;

use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
pub enum Case<'a> {
    Stripe(stripe::StripeCase<'a>),
    Buffers(reed_solomon::BuffersCase),
    Corruption(corruption::CorruptionCase),
    Misuse(misuse::MisuseCase<'a>),
}

impl Case<'_> {
    pub fn check(&self) {
        match self {
            Self::Stripe(case) => case.check(),
            Self::Buffers(case) => case.check(),
            Self::Corruption(case) => case.check(),
            Self::Misuse(case) => case.check(),
        }
    }
}
