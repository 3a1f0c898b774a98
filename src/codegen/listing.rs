//! Generated code as text, for `jitdump` and the golden tests. Nothing here is ever run, so any level
//! can be listed on any x86-64 machine.

use std::time::{Duration, Instant};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Function, Inst, SourceLoc, Value};
use cranelift_codegen::write::{FuncWriter, PlainWriter, decorate_function};
use cranelift_codegen::{Context, ir};

use super::emit::{self, Label, Purpose};
use super::{CodegenError, CpuLevel, Shape};

/// Every stage of one shape's compilation.
pub struct Listing {
    /// The shape, in words.
    pub shape: String,
    /// The Cranelift IR, with a comment before each part.
    pub clif: String,
    /// The instructions, then any constants that they load.
    pub machine_code: Vec<u8>,
    /// Where each part starts in `machine_code`, in order, and what it is for.
    pub parts: Vec<(usize, String)>,
    /// How long building the IR took.
    pub emit_time: Duration,
    /// How long Cranelift took.
    pub compile_time: Duration,
}

impl Listing {
    pub(crate) fn new(shape: &Shape, level: CpuLevel) -> Result<Listing, CodegenError> {
        let isa = level.isa()?;
        let start = Instant::now();
        let emitted = emit::function(shape, &*isa, Purpose::Match);
        let emit_time = start.elapsed();

        let mut clif = String::new();
        let mut writer = LabellingWriter {
            labels: &emitted.labels,
            current: None,
            locations: locations(&emitted.function),
        };
        let mut plain = emitted.function.clone();
        plain.srclocs.clear();
        decorate_function(&mut writer, &mut clif, &plain).map_err(CodegenError::compiler)?;

        let mut context = Context::for_function(emitted.function);
        let start = Instant::now();
        let compiled = context.compile(&*isa, &mut ControlPlane::default());
        let compiled = compiled.map_err(|error| CodegenError::compiler(error.inner))?;
        let compile_time = start.elapsed();

        let mut parts: Vec<(usize, String)> = (compiled.buffer.get_srclocs_sorted().iter())
            .filter_map(|range| {
                Some((range.start as usize, label_at(&emitted.labels, range.loc)?.to_string()))
            })
            .collect();
        parts.dedup_by(|later, earlier| later.1 == earlier.1);
        Ok(Listing {
            shape: shape.to_string(),
            clif,
            machine_code: compiled.code_buffer().to_vec(),
            parts,
            emit_time,
            compile_time,
        })
    }
}

fn label_at(labels: &[Label], location: SourceLoc) -> Option<Label> {
    labels.get(location.bits() as usize).copied()
}

fn locations(function: &Function) -> SecondaryMap<Inst, SourceLoc> {
    let mut locations = SecondaryMap::new();
    for inst in function.srclocs.keys() {
        locations[inst] = function.srcloc(inst);
    }
    locations
}

/// Prints each instruction's label, where it changes, in place of its source location.
struct LabellingWriter<'a> {
    labels: &'a [Label],
    locations: SecondaryMap<Inst, SourceLoc>,
    current: Option<Label>,
}

impl FuncWriter for LabellingWriter<'_> {
    fn write_block_header(
        &mut self,
        out: &mut dyn std::fmt::Write,
        function: &Function,
        block: ir::Block,
        indent: usize,
    ) -> std::fmt::Result {
        PlainWriter.write_block_header(out, function, block, indent)
    }

    fn write_instruction(
        &mut self,
        out: &mut dyn std::fmt::Write,
        function: &Function,
        aliases: &SecondaryMap<Value, Vec<Value>>,
        inst: Inst,
        indent: usize,
    ) -> std::fmt::Result {
        if let Some(label) = label_at(self.labels, self.locations[inst])
            && self.current.replace(label) != Some(label)
        {
            writeln!(out, "{:indent$}; {label}", "")?;
        }
        PlainWriter.write_instruction(out, function, aliases, inst, indent)
    }
}
