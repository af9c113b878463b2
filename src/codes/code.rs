//! The one interface to every code: encoding, decoding and what can be decoded.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::str::FromStr;

use once_cell::race::OnceBox;

use super::construction::{Block, Construction};
use super::spec::Variant;
use super::{SetCount, Spec, Survivor, clay, hsrc, less, lrc, mbr, msr, rs};
use crate::plan::{Circuit, Plan};
use crate::{Error, Kernel, ReedSolomon};

/// An erasure code of any family, working on the n blocks of a stripe.
///
/// Blocks are equally long, a multiple of [`sub_blocks`](Self::sub_blocks) bytes, and are passed
/// in shard order. Clones are cheap and share the encoding plan. No other plan is cached: keep the
/// ones that you will run again.
///
/// ```
/// let code: reknit::Code = "clay:4+2".parse()?;
/// let input = b"Any four of the six blocks will do.";
/// let mut blocks = vec![vec![0; code.block_len(input.len())]; code.shards()];
/// code.split(input, &mut blocks)?;
/// code.encode(&mut blocks)?;
///
/// let mut found: Vec<_> = blocks.iter().cloned().map(Some).collect();
/// (found[0], found[3]) = (None, None);
/// for (shard, block) in code.rebuild(&found)? {
///     found[shard] = Some(block);
/// }
///
/// let mut output = vec![0; input.len()];
/// code.join(&Vec::from_iter(found.iter().flatten()), &mut output)?;
/// assert_eq!(output, input);
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone)]
pub struct Code {
    pub(super) construction: Arc<dyn Construction>,
    kernel: Kernel,
    kept: Arc<Kept>,
}

/// What is built on first use, and shared among clones.
#[derive(Default)]
struct Kept {
    encoder: OnceBox<Plan>,
    reed_solomon: OnceBox<Option<ReedSolomon>>,
}

impl Code {
    /// The code that `spec` names, on the best kernel for this processor.
    pub fn new(spec: Spec) -> Self {
        let construction: Arc<dyn Construction> = match spec.variant {
            Variant::ReedSolomon { generator } => Arc::new(rs::Rs::new(spec, generator)),
            Variant::Msr { .. } => Arc::new(msr::Msr::new(spec)),
            Variant::Mbr { .. } => Arc::new(mbr::Mbr::new(spec)),
            Variant::Hsrc => Arc::new(hsrc::Hsrc::new(spec)),
            Variant::Clay => Arc::new(clay::Clay::new(spec)),
            Variant::Less { .. } => Arc::new(less::Less::new(spec)),
            Variant::Lrc { groups } => Arc::new(lrc::Lrc::new(spec, groups)),
        };
        Self { construction, kernel: Kernel::best(), kept: Arc::default() }
    }

    /// The same code on another kernel. Every kernel gives the same bytes.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, kept: Arc::default(), ..self }
    }

    /// The kernel that this code's plans run on.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The code's family and parameters.
    pub fn spec(&self) -> Spec {
        self.construction.spec()
    }

    /// See [`Spec::data_shards`].
    pub fn data_shards(&self) -> usize {
        self.spec().data_shards()
    }

    /// See [`Spec::parity_shards`].
    pub fn parity_shards(&self) -> usize {
        self.spec().parity_shards()
    }

    /// See [`Spec::shards`].
    pub fn shards(&self) -> usize {
        self.spec().shards()
    }

    /// See [`Spec::sub_blocks`].
    pub fn sub_blocks(&self) -> usize {
        self.spec().sub_blocks()
    }

    /// See [`Spec::data_sub_blocks`].
    pub fn data_sub_blocks(&self) -> usize {
        self.spec().data_sub_blocks()
    }

    /// Computes every byte of the n `blocks` that is outside the
    /// [`data_ranges`](Self::data_ranges), from those inside.
    ///
    /// # Errors
    ///
    /// If the number of blocks or their lengths are wrong. Nothing is written then.
    pub fn encode(&self, blocks: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        Error::check_shard_count(self.shards(), blocks.len())?;
        self.encode_plan().run_in_place(blocks)
    }

    /// The plan behind [`encode`](Self::encode), for [`Plan::run_in_place`]. It is built on first
    /// use.
    pub fn encode_plan(&self) -> &Plan {
        self.kept.encoder.get_or_init(|| {
            let sub_blocks = self.sub_blocks();
            let mut circuit = Circuit::new();
            // A code without parity reads nothing, but still checks its blocks' lengths.
            circuit.keep_sources();
            let mut stripe = vec![Block::new(); self.shards()];
            let mut written: Vec<usize> = (0..self.shards()).collect();
            for run in self.data_runs() {
                stripe[run.shard] = if run.sub_blocks.len() == sub_blocks {
                    written.retain(|&shard| shard != run.shard);
                    circuit.source(run.shard, sub_blocks)
                } else {
                    circuit.in_place(run.shard, sub_blocks)
                };
            }
            self.construction.encode(&mut circuit, &mut stripe);
            for shard in written {
                circuit.target(shard, &stripe[shard]);
            }
            Box::new(circuit.compile(self.kernel))
        })
    }

    /// Whether the input can be had from the shards `alive`. Repeats, and numbers that are not
    /// shards, add nothing.
    pub fn is_decodable(&self, alive: &[usize]) -> bool {
        self.construction.is_decodable(&self.distinct(alive))
    }

    /// The number of losses that the code survives wherever they fall: its
    /// [`spare_losses`](Self::spare_losses) with every shard alive.
    pub fn tolerance(&self) -> usize {
        let all: Vec<usize> = (0..self.shards()).collect();
        self.construction.spare_losses(&all)
    }

    /// How many more of `alive` can be lost, wherever the losses fall, or `None` if the input
    /// cannot be decoded even now.
    ///
    /// It is never overstated. It is exact, except that two kinds of matrix need a search, which
    /// for large shapes stops at what it has proved: `gen=isal-vandermonde` where it is not MDS,
    /// and LRCs that have three or more global parities, or groups of more than 15.
    pub fn spare_losses(&self, alive: &[usize]) -> Option<usize> {
        let alive = self.distinct(alive);
        (self.construction.is_decodable(&alive)).then(|| self.construction.spare_losses(&alive))
    }

    /// For 0, 1, .. n survivors, how many such sets decode and how many do not.
    ///
    /// `None` for the shapes that are too large to search (see
    /// [`spare_losses`](Self::spare_losses)).
    pub fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        self.construction.decodable_counts()
    }

    /// A plan that makes the blocks `wanted` from as few whole blocks of `alive` as it can,
    /// preferring the earlier entries. [`Plan::sources`] says which it took.
    ///
    /// The first list is of the shards that are **alive**, where [`ReedSolomon::plan`] takes the
    /// lost ones. For a single stripe, [`rebuild`](Self::rebuild) takes no lists.
    ///
    /// # Errors
    ///
    /// If a shard is out of range or named twice, in one list or across both, or if `wanted` does
    /// not follow from `alive`.
    pub fn rebuild_plan(&self, alive: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let alive: Vec<Survivor> = alive.iter().map(|&shard| shard.into()).collect();
        Ok(self.compile(&self.block_route(&alive, wanted)?))
    }

    /// A plan that makes the blocks which hold input and are not among `alive`.
    ///
    /// The list is of the shards that are **alive**. Given the lost ones by mistake, the plan may
    /// overwrite healthy blocks. [`rebuild_data`](Self::rebuild_data) takes no list, and cannot.
    ///
    /// # Errors
    ///
    /// If a shard is out of range or named twice, or if `alive` is not decodable. For a code that
    /// is not MDS, the error says which shards would help.
    pub fn decode_plan(&self, alive: &[usize]) -> Result<Plan, Error> {
        let mut data: Vec<usize> = self.data_runs().map(|run| run.shard).collect();
        // Whoever decodes reads the surviving data shards anyway.
        let priced = |&shard: &usize| Survivor::new(shard, u32::from(!data.contains(&shard)));
        let survivors: Vec<Survivor> = alive.iter().map(priced).collect();
        data.retain(|shard| !alive.contains(shard));
        Ok(self.compile(&self.block_route(&survivors, &data)?))
    }

    /// The same code as a [`ReedSolomon`], if that would also fail with the same errors.
    pub(super) fn as_reed_solomon(&self) -> Option<&ReedSolomon> {
        let (data, parity) = (self.data_shards(), self.parity_shards());
        self.spec().generator().filter(|generator| generator.is_mds(data, parity))?;
        self.kept.reed_solomon.get_or_init(|| Box::new(self.try_into().ok())).as_ref()
    }

    fn distinct(&self, shards: &[usize]) -> Vec<usize> {
        let count = self.shards();
        let mut distinct: Vec<usize> = shards.iter().copied().filter(|&s| s < count).collect();
        distinct.sort_unstable();
        distinct.dedup();
        distinct
    }
}

impl From<Spec> for Code {
    fn from(spec: Spec) -> Self {
        Self::new(spec)
    }
}

impl TryFrom<&ReedSolomon> for Code {
    type Error = Error;

    /// Keeps the generator and the kernel. Fails if the parity rows are the caller's own.
    fn try_from(code: &ReedSolomon) -> Result<Self, Error> {
        let generator = code.generator().ok_or(Error::NoSpec)?;
        let spec = Spec::reed_solomon(code.data_shards(), code.parity_shards(), generator)?;
        Ok(Self::new(spec).with_kernel(code.kernel()))
    }
}

impl TryFrom<&Code> for ReedSolomon {
    type Error = Error;

    /// Keeps the generator and the kernel. Fails unless the family is `rs`.
    fn try_from(code: &Code) -> Result<Self, Error> {
        let spec = code.spec();
        let generator = spec.generator().ok_or(Error::NotReedSolomon { spec })?;
        let converted = Self::with_generator(spec.data_shards(), spec.parity_shards(), generator)?;
        Ok(converted.with_kernel(code.kernel))
    }
}

impl Default for Code {
    /// `rs:10+4`.
    fn default() -> Self {
        Self::new(Spec::default())
    }
}

impl PartialEq for Code {
    /// Codes are equal if their specs are, whatever their kernels.
    fn eq(&self, other: &Self) -> bool {
        self.spec() == other.spec()
    }
}

impl Eq for Code {}

impl Hash for Code {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.spec().hash(state);
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.spec(), f)
    }
}

impl FromStr for Code {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self, Error> {
        spec.parse().map(Self::new)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Code")).field("spec", &self.spec()).field("kernel", &self.kernel).finish()
    }
}
