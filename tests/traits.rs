//! The traits that Rust's API guidelines expect of the public types.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, ErrorKind};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use reknit::*;

macro_rules! implement {
    ([$($bound:tt)+]: $($type:ty),+) => {
        const _: () = {
            const fn check<T: $($bound)+>() {}
            $(check::<$type>();)+
        };
    };
}

implement!([Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]:
    BufferError, Code, DataRange, Error, Family, Generator, Kernel, KernelError, Plan, ReedSolomon,
    Repair, RepairStep, Scratch, SetCount, Spec, Survivor, Transfer);
implement!([Debug + Send + Sync]: Encoder<'static, Vec<u8>>);
implement!([Eq + Hash]:
    Code, DataRange, Family, Generator, Kernel, ReedSolomon, RepairStep, Spec, Survivor);
implement!([Default]: Code, Generator, Kernel, Scratch, SetCount, Spec);
implement!([Display + FromStr]: Code, Family, Generator, Kernel, Spec, stream::SetId);
implement!([StdError + Into<io::Error> + Send + Sync + 'static]:
    BufferError, Error, KernelError, stream::Error, stream::Stalled);

implement!([Debug + Send]: stream::Task, stream::Encoding, stream::Set<std::fs::File>,
    stream::Helper<std::fs::File>, stream::Newcomer<std::fs::File>);
implement!([Clone + Debug + Send + Sync]: stream::Encoder, stream::Plans, stream::Source);
implement!([Clone + Debug + Eq + Send + Sync]:
    stream::Cost, stream::Damage, stream::Encoded, stream::ErrorKind, stream::Fault, stream::Health,
    stream::Info, stream::Lost, stream::Manifest, stream::Member, stream::Report, stream::Request,
    stream::SetId, stream::WriteFailure);

#[test]
fn io_errors_keep_the_message_and_the_error() {
    fn check<E: StdError + Into<io::Error> + Send + Sync + 'static>(error: E, kind: ErrorKind) {
        let message = error.to_string();
        let converted: io::Error = error.into();
        assert_eq!((converted.kind(), converted.to_string()), (kind, message));
        assert!(converted.downcast::<E>().is_ok());
    }
    let too_few = Error::TooFewShards { needed: 2, found: 1 };
    check(too_few.clone(), ErrorKind::InvalidData);
    check(ReedSolomon::new(0, 1).unwrap_err(), ErrorKind::InvalidInput);
    check(Error::NotMds, ErrorKind::Unsupported);
    check(BufferError::TooMany, ErrorKind::InvalidInput);
    check("abacus".parse::<Kernel>().unwrap_err(), ErrorKind::InvalidInput);
    check(stream::Error::Code(too_few), ErrorKind::InvalidData);
    check(stream::Error::WriteOutput(ErrorKind::StorageFull.into()), ErrorKind::StorageFull);
    check(stream::Error::HashMismatch, ErrorKind::InvalidData);
    check(stream::Error::BadSetId, ErrorKind::InvalidInput);
    check(stream::Error::NewerVersion { source: 0, version: 9 }, ErrorKind::Unsupported);
}

#[test]
fn stream_errors_give_their_causes() {
    let read = stream::Error::Read { source: 3, error: ErrorKind::TimedOut.into() };
    let cause = read.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    assert_eq!(cause.map(io::Error::kind), Some(ErrorKind::TimedOut));

    let cause = Error::TooFewShards { needed: 2, found: 1 };
    let short = stream::Error::TooFewBlocks { stripe: 0, intact: vec![1], cause: cause.clone() };
    assert_eq!(short.source().and_then(|cause| cause.downcast_ref()), Some(&cause));
    assert!(stream::Error::NoShards.source().is_none());
}
