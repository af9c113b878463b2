//! From a circuit to a program: drop what nothing needs, and give every value a place.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::{Kernel, MAX_BUFFERS, Mode, Program, Region, Step, Transform};

use super::Plan;
use super::circuit::{Circuit, Need, Points, Port, Value};

impl Circuit {
    pub fn compile(self, kernel: Kernel) -> Plan {
        Plan::new(program_of(self, kernel), kernel)
    }
}

fn program_of(mut circuit: Circuit, kernel: Kernel) -> Program {
    let needs = circuit.needs();
    let is_live = |value: &Value| needs[value.index()] != Need::Never;
    if !circuit.keeps_sources {
        circuit.sources.retain(|source| source.values.iter().any(is_live));
    }
    let mut places = Places::new(&circuit, needs.len());
    let copies = places.settle_targets(&circuit, is_live);

    let mut steps = Vec::with_capacity(circuit.gates().len() + copies.len());
    for (number, gate) in circuit.gates() {
        let (outputs, rows): (Vec<Value>, Vec<&[u8]>) =
            gate.rows().filter(|(output, _)| is_live(output)).unzip();
        let is_used = |&column: &usize| rows.iter().any(|row| row[column] != 0);
        let columns: Vec<usize> = (0..gate.inputs.len()).filter(is_used).collect();
        let product = Product { inputs: gate.inputs, columns, outputs, rows };
        let codewords = circuit.codewords.get(&number);
        match codewords.and_then(|codewords| product.by_codeword(codewords, kernel, &mut places)) {
            Some(parts) => steps.extend(parts),
            None => {
                let reads = places.of_each(product.columns.iter().map(|&c| gate.inputs[c]));
                let writes = places.of_each(product.outputs.iter().copied());
                push_steps(&mut steps, &reads, &writes, |row, column| {
                    product.rows[row][product.columns[column]]
                });
            }
        }
        for &input in gate.inputs {
            if needs[input.index()] == Need::UntilGate(number) {
                places.release(input);
            }
        }
    }
    for (value, writes) in copies {
        let original = (value != Value::ZERO).then(|| places.of(value));
        push_steps(&mut steps, original.as_slice(), &writes, |_, _| 1);
    }

    let inputs: Vec<_> = circuit.sources.iter().map(Port::buffer).collect();
    let outputs: Vec<_> = circuit.targets.iter().map(|target| target.after.buffer()).collect();
    Program::new(&inputs, &outputs, steps)
}

/// The part of a gate that something needs.
struct Product<'a> {
    inputs: &'a [Value],
    /// The places in `inputs` and in each row that count.
    columns: Vec<usize>,
    outputs: Vec<Value>,
    rows: Vec<&'a [u8]>,
}

impl Product<'_> {
    /// A step for each codeword and one for the other columns, which add up to the product. Gives
    /// nothing if butterflies would gain nothing on `kernel`, since one step stores less.
    fn by_codeword(
        &self,
        codewords: &[Points],
        kernel: Kernel,
        places: &mut Places,
    ) -> Option<Vec<Step>> {
        if self.columns.len().max(self.rows.len()) > MAX_BUFFERS {
            return None;
        }
        let inputs = |columns: &[usize]| Vec::from_iter(columns.iter().map(|&c| self.inputs[c]));
        let transform = |columns: &[usize]| {
            Transform::new(self.rows.len(), columns.len(), |row, c| self.rows[row][columns[c]])
        };
        let (mut parts, mut rest) = (Vec::new(), self.columns.clone());
        for points in codewords {
            let points_of = |values: &[Value]| Vec::from_iter(values.iter().map(|v| points[v]));
            let columns: Vec<usize> =
                rest.extract_if(.., |c| points.contains_key(&self.inputs[*c])).collect();
            let values = inputs(&columns);
            let (from, to) = (points_of(&values), points_of(&self.outputs));
            parts.push((transform(&columns).on_points(&from, &to), values));
        }
        if !parts.iter().any(|(transform, _)| transform.gains_by_butterflies(kernel)) {
            return None;
        }
        parts.push((transform(&rest), inputs(&rest)));
        parts.retain(|(_, inputs)| !inputs.is_empty());
        let step = |(index, (transform, inputs))| Step {
            transform,
            reads: places.of_each(inputs),
            writes: places.of_each(self.outputs.iter().copied()),
            mode: if index == 0 { Mode::Overwrite } else { Mode::Accumulate },
        };
        Some(parts.into_iter().enumerate().map(step).collect())
    }
}

/// Adds the steps for one matrix: several if it is larger than a step may be.
fn push_steps(
    steps: &mut Vec<Step>,
    reads: &[Region],
    writes: &[Region],
    coefficient: impl Fn(usize, usize) -> u8,
) {
    for (row_block, writes) in writes.chunks(MAX_BUFFERS).enumerate() {
        // With nothing to read, one step still has to clear the outputs.
        for first in (0..reads.len().max(1)).step_by(MAX_BUFFERS) {
            let reads = &reads[first..reads.len().min(first + MAX_BUFFERS)];
            steps.push(Step {
                transform: Transform::new(writes.len(), reads.len(), |row, column| {
                    coefficient(row_block * MAX_BUFFERS + row, first + column)
                }),
                reads: reads.to_vec(),
                writes: writes.to_vec(),
                mode: if first == 0 { Mode::Overwrite } else { Mode::Accumulate },
            });
        }
    }
}

/// Where each value is kept.
struct Places {
    regions: Vec<Option<Region>>,
    /// Scratch that is free again. The last freed is reused first, while it is still in cache.
    free_scratch: Vec<u32>,
    scratch_count: u32,
}

impl Places {
    /// Starts with the values that the caller's buffers hold already.
    fn new(circuit: &Circuit, values: usize) -> Self {
        let mut regions = vec![None; values];
        for (buffer, source) in circuit.sources.iter().enumerate() {
            for (sub_block, value) in source.values.iter().enumerate() {
                regions[value.index()] = Some(Port::input_region(buffer, sub_block));
            }
        }
        for (buffer, target) in circuit.targets.iter().enumerate() {
            for (sub_block, value) in target.before.iter().enumerate() {
                regions[value.index()] = Some(Port::output_region(buffer, sub_block));
            }
        }
        Self { regions, free_scratch: Vec::new(), scratch_count: 0 }
    }

    /// Has each computed value written straight to the first target that wants it, and returns
    /// the regions that must be filled by copying instead.
    fn settle_targets(
        &mut self,
        circuit: &Circuit,
        is_live: impl Fn(&Value) -> bool,
    ) -> BTreeMap<Value, Vec<Region>> {
        let mut copies = BTreeMap::<Value, Vec<Region>>::new();
        for (buffer, target) in circuit.targets.iter().enumerate() {
            for (sub_block, &value) in target.after.values.iter().enumerate() {
                let region = Port::output_region(buffer, sub_block);
                let replaced = target.before.get(sub_block).filter(|&&before| before != value);
                assert!(!replaced.is_some_and(&is_live), "a sub-block is both read and replaced");
                match &mut self.regions[value.index()] {
                    place @ None if value != Value::ZERO => *place = Some(region),
                    Some(place) if *place == region => {}
                    _ => copies.entry(value).or_default().push(region),
                }
            }
        }
        copies
    }

    /// The value's place, which is scratch if it has none yet.
    fn of(&mut self, value: Value) -> Region {
        *self.regions[value.index()].get_or_insert_with(|| {
            Region::Scratch(self.free_scratch.pop().unwrap_or_else(|| {
                self.scratch_count += 1;
                self.scratch_count - 1
            }))
        })
    }

    fn of_each(&mut self, values: impl IntoIterator<Item = Value>) -> Vec<Region> {
        values.into_iter().map(|value| self.of(value)).collect()
    }

    fn release(&mut self, value: Value) {
        if let Region::Scratch(index) = self.of(value) {
            self.free_scratch.push(index);
        }
    }
}
