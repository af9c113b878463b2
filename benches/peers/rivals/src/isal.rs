//! Intel's ISA-L, built from source.

use std::{ffi::c_int, marker::PhantomData, path::Path};

use anyhow::{Result, ensure};
use erasure_isa_l_sys as sys;

use crate::{Arena, Batch, Buffers, Matrix, Operation, Shape, Task, one_off};

const TABLE_LEN: usize = 32;

type InvertMatrix = unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int;
type InitTables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeData = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);
type EncodeUpdate =
    unsafe extern "C" fn(c_int, c_int, c_int, c_int, *mut u8, *mut u8, *mut *mut u8);

/// One version of the C calls, which this processor can run.
#[derive(Clone, Copy)]
pub struct Api {
    invert_matrix: InvertMatrix,
    init_tables: InitTables,
    encode_data: EncodeData,
    encode_update: EncodeUpdate,
}

impl Api {
    /// The routines that ISA-L picks for this processor.
    pub fn best() -> Self {
        Self {
            invert_matrix: sys::gf_invert_matrix,
            init_tables: sys::ec_init_tables,
            encode_data: sys::ec_encode_data,
            encode_update: sys::ec_encode_data_update,
        }
    }

    #[cfg(target_arch = "x86_64")]
    pub fn avx2() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self {
            init_tables: sys::ec_init_tables_base,
            encode_data: sys::ec_encode_data_avx2,
            encode_update: sys::ec_encode_data_update_avx2,
            ..Self::best()
        })
    }

    #[cfg(target_arch = "x86_64")]
    pub fn sse() -> Option<Self> {
        is_x86_feature_detected!("sse4.1").then_some(Self {
            init_tables: sys::ec_init_tables_base,
            encode_data: sys::ec_encode_data_sse,
            encode_update: sys::ec_encode_data_update_sse,
            ..Self::best()
        })
    }

    /// The routines of a shared library, which stays loaded.
    ///
    /// # Safety
    /// The library has ISA-L's interface.
    pub unsafe fn load(path: &Path) -> Result<Self> {
        // SAFETY: the caller vouches for the signatures, and the library is never unloaded.
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path)?));
            Ok(Self {
                invert_matrix: *library.get(b"gf_invert_matrix")?,
                init_tables: *library.get(b"ec_init_tables")?,
                encode_data: *library.get(b"ec_encode_data")?,
                encode_update: *library.get(b"ec_encode_data_update")?,
            })
        }
    }
}

/// A Cauchy code with the space to prepare tables in, so that preparing allocates nothing.
pub struct Coder {
    shape: Shape,
    api: Api,
    generator: Vec<u8>,
    survivors: Vec<u8>,
    inverse: Vec<u8>,
    rows: Vec<u8>,
    tables: Vec<Table>,
    outputs: usize,
}

#[derive(Clone)]
#[repr(C, align(32))]
struct Table([u8; TABLE_LEN]);

impl Coder {
    /// A coder that is prepared to encode.
    pub fn new(shape: Shape, api: Api) -> Result<Self> {
        let Shape { k, m } = shape;
        ensure!(k > 0 && shape.n() <= 256, "ISA-L cannot code {shape}");
        let mut generator = vec![0; shape.n() * k];
        // SAFETY: the matrix has n rows of k bytes.
        unsafe { sys::gf_gen_cauchy1_matrix(generator.as_mut_ptr(), shape.n() as _, k as _) };
        let mut coder = Self {
            shape,
            api,
            rows: generator[k * k..].to_vec(),
            generator,
            survivors: vec![0; k * k],
            inverse: vec![0; k * k],
            tables: vec![Table([0; TABLE_LEN]); k * m],
            outputs: 0,
        };
        coder.expand_rows(m);
        Ok(coder)
    }

    /// Prepares to rebuild the data among `lost` from the first k others, as ISA-L's example does.
    pub fn prepare_decode(&mut self, lost: &[usize]) {
        let Shape { k, m } = self.shape;
        assert!(lost.len() <= m);
        let alive = self.generator.chunks(k).enumerate().filter(|(shard, _)| !lost.contains(shard));
        for (row, (_, survivor)) in self.survivors.chunks_mut(k).zip(alive) {
            row.copy_from_slice(survivor);
        }
        // SAFETY: both matrices have k rows of k bytes.
        let status = unsafe {
            (self.api.invert_matrix)(self.survivors.as_mut_ptr(), self.inverse.as_mut_ptr(), k as _)
        };
        assert_eq!(status, 0, "any k rows of a Cauchy code are independent");
        let lost_data = lost.iter().filter(|&&shard| shard < k);
        for (row, &shard) in self.rows.chunks_mut(k).zip(lost_data.clone()) {
            row.copy_from_slice(&self.inverse[shard * k..][..k]);
        }
        self.expand_rows(lost_data.count());
    }

    fn expand_rows(&mut self, count: usize) {
        self.outputs = count;
        let tables = self.tables.as_mut_ptr().cast();
        // SAFETY: `count` is at most m, and there are m rows of k coefficients and a table for each.
        unsafe {
            (self.api.init_tables)(self.shape.k as _, count as _, self.rows.as_mut_ptr(), tables)
        };
    }

    /// Applies the prepared tables.
    pub fn encode(&mut self, blocks: &mut Pointers) {
        let (k, rows, tables) = self.arguments(blocks);
        let (inputs, outputs) = (blocks.inputs.as_mut_ptr(), blocks.outputs.as_mut_ptr());
        // SAFETY: the counts fit the tables, the blocks have one length, and inputs are only read.
        unsafe { (self.api.encode_data)(blocks.len, k, rows, tables, inputs, outputs) };
    }

    /// Adds to the outputs what each input contributes, one input at a time.
    fn update(&mut self, blocks: &mut Pointers) {
        let (k, rows, tables) = self.arguments(blocks);
        let outputs = blocks.outputs.as_mut_ptr();
        for (index, &input) in (0..k).zip(&blocks.inputs) {
            // SAFETY: as in `encode`, and the index is below k.
            unsafe { (self.api.encode_update)(blocks.len, k, rows, index, tables, input, outputs) };
        }
    }

    fn arguments(&mut self, blocks: &Pointers) -> (c_int, c_int, *mut u8) {
        assert!(blocks.inputs.len() == self.shape.k && blocks.outputs.len() == self.outputs);
        (self.shape.k as _, self.outputs as _, self.tables.as_mut_ptr().cast())
    }
}

/// Borrowed blocks of one length, as C takes them.
pub struct Pointers<'a> {
    len: c_int,
    inputs: Vec<*mut u8>,
    outputs: Vec<*mut u8>,
    borrow: PhantomData<Buffers<'a>>,
}

impl<'a> From<Buffers<'a>> for Pointers<'a> {
    fn from(Buffers { inputs, outputs }: Buffers<'a>) -> Self {
        let len = inputs[0].len();
        assert!(inputs.iter().all(|block| block.len() == len));
        assert!(outputs.iter().all(|block| block.len() == len));
        Self {
            len: len.try_into().expect("ISA-L takes blocks below 2 GiB"),
            inputs: inputs.into_iter().map(|block| block.as_ptr().cast_mut()).collect(),
            outputs: outputs.into_iter().map(<[u8]>::as_mut_ptr).collect(),
            borrow: PhantomData,
        }
    }
}

/// With tables that are prepared once.
pub fn batch(task: Task, arena: &mut Arena, api: Api) -> Result<Batch> {
    let mut coder = Coder::new(task.shape, api)?;
    if task.operation != Operation::Encode {
        coder.prepare_decode(&task.targets());
    }
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let mut blocks = task.buffers(arena).into();
        (0..calls).for_each(|_| coder.encode(&mut blocks));
    })
}

/// Decodes with tables that are prepared for each call, as liberasurecode does.
pub fn unprepared_batch(task: Task, arena: &mut Arena, api: Api) -> Result<Batch> {
    let mut coder = Coder::new(task.shape, api)?;
    let lost = task.targets();
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let mut blocks = task.buffers(arena).into();
        for _ in 0..calls {
            coder.prepare_decode(&lost);
            coder.encode(&mut blocks);
        }
    })
}

/// Inverts, sets up tables and decodes, into memory that is not cleared first, as from `malloc`.
pub fn one_off_batch(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let (mut coder, c_len) = (Coder::new(shape, Api::best())?, len.try_into()?);
    one_off::batch(shape, len, arena, move |shards, lost, deliver| {
        coder.prepare_decode(lost);
        let mut made = Vec::from_iter((0..coder.outputs).map(|_| Vec::with_capacity(len)));
        let inputs = shards.iter_mut().flatten().map(|shard| shard.as_mut_ptr()).collect();
        let outputs = made.iter_mut().map(Vec::as_mut_ptr).collect();
        coder.encode(&mut Pointers { len: c_len, inputs, outputs, borrow: PhantomData });
        for shard in &mut made {
            // SAFETY: ISA-L has written so many bytes.
            unsafe { shard.set_len(len) };
            deliver(shard);
        }
        Ok(())
    })
}

/// Encodes by updates. Clearing the parity is not timed, so only the checked call starts from zeros.
pub fn update_batch(task: Task, arena: &mut Arena, api: Api) -> Result<Batch> {
    let mut coder = Coder::new(task.shape, api)?;
    let mut first = true;
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let mut buffers = task.buffers(arena);
        if std::mem::take(&mut first) {
            buffers.outputs.iter_mut().for_each(|block| block.fill(0));
        }
        let mut blocks = buffers.into();
        (0..calls).for_each(|_| coder.update(&mut blocks));
    })
}
