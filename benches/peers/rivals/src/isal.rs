//! Intel's ISA-L, built from source.

use std::ffi::c_int;

use anyhow::{Result, ensure};
use erasure_isa_l_sys as sys;

use crate::{Arena, Batch, Matrix, Operation, Shape, Task};

const TABLE_LEN: usize = 32;

/// Which of ISA-L's versions of `ec_encode_data` runs.
#[derive(Clone, Copy, Debug)]
pub enum Routine {
    /// The one that ISA-L picks for this processor.
    Best,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Sse,
}

type InitTables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeData = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

/// A Cauchy code with the space to prepare tables in, so that preparing allocates nothing.
pub struct Coder {
    shape: Shape,
    init_tables: InitTables,
    encode_data: EncodeData,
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
    pub fn new(shape: Shape, routine: Routine) -> Result<Self> {
        let (init_tables, encode_data): (InitTables, EncodeData) = match routine {
            Routine::Best => (sys::ec_init_tables, sys::ec_encode_data),
            #[cfg(target_arch = "x86_64")]
            Routine::Avx2 => {
                ensure!(is_x86_feature_detected!("avx2"), "this processor lacks AVX2");
                (sys::ec_init_tables_base, sys::ec_encode_data_avx2)
            }
            #[cfg(target_arch = "x86_64")]
            Routine::Sse => {
                ensure!(is_x86_feature_detected!("sse4.1"), "this processor lacks SSE4.1");
                (sys::ec_init_tables_base, sys::ec_encode_data_sse)
            }
        };
        let Shape { k, m } = shape;
        ensure!(k > 0 && shape.n() <= 256, "ISA-L cannot code {shape}");
        let mut generator = vec![0; shape.n() * k];
        // SAFETY: the matrix has n rows of k bytes.
        unsafe { sys::gf_gen_cauchy1_matrix(generator.as_mut_ptr(), shape.n() as _, k as _) };
        let mut coder = Self {
            shape,
            init_tables,
            encode_data,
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

    /// Prepares to rebuild the `lost` data shards from the first k others, as ISA-L's example does.
    pub fn prepare_decode(&mut self, lost: &[usize]) {
        let Shape { k, m } = self.shape;
        assert!(lost.len() <= m);
        let alive = self.generator.chunks(k).enumerate().filter(|(shard, _)| !lost.contains(shard));
        for (row, (_, survivor)) in self.survivors.chunks_mut(k).zip(alive) {
            row.copy_from_slice(survivor);
        }
        // SAFETY: both matrices have k rows of k bytes.
        let status = unsafe {
            sys::gf_invert_matrix(self.survivors.as_mut_ptr(), self.inverse.as_mut_ptr(), k as _)
        };
        assert_eq!(status, 0, "any k rows of a Cauchy code are independent");
        for (row, &shard) in self.rows.chunks_mut(k).zip(lost) {
            row.copy_from_slice(&self.inverse[shard * k..][..k]);
        }
        self.expand_rows(lost.len());
    }

    fn expand_rows(&mut self, count: usize) {
        self.outputs = count;
        let tables = self.tables.as_mut_ptr().cast();
        // SAFETY: `count` is at most m, and there are m rows of k coefficients and a table for each.
        unsafe {
            (self.init_tables)(self.shape.k as _, count as _, self.rows.as_mut_ptr(), tables)
        };
    }

    /// Applies the prepared tables `calls` times.
    pub fn run(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]], calls: usize) {
        let len = inputs[0].len();
        assert!(inputs.len() == self.shape.k && inputs.iter().all(|block| block.len() == len));
        assert!(outputs.len() == self.outputs && outputs.iter().all(|block| block.len() == len));
        let len = c_int::try_from(len).expect("ISA-L takes blocks below 2 GiB");
        let mut inputs = Vec::from_iter(inputs.iter().map(|block| block.as_ptr().cast_mut()));
        let mut outputs = Vec::from_iter(outputs.iter_mut().map(|block| block.as_mut_ptr()));
        for _ in 0..calls {
            // SAFETY: counts and lengths were checked above, `new` checked the instruction set,
            // and ISA-L only reads its inputs.
            unsafe {
                (self.encode_data)(
                    len,
                    inputs.len() as _,
                    outputs.len() as _,
                    self.tables.as_mut_ptr().cast(),
                    inputs.as_mut_ptr(),
                    outputs.as_mut_ptr(),
                );
            }
        }
    }
}

pub fn batch(task: Task, arena: &mut Arena, routine: Routine) -> Result<Batch> {
    let mut coder = Coder::new(task.shape, routine)?;
    if task.operation != Operation::Encode {
        coder.prepare_decode(&Vec::from_iter(task.targets()));
    }
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let mut buffers = task.buffers(arena);
        coder.run(&buffers.inputs, &mut buffers.outputs, calls);
    })
}
