//! Generated code as text, for `jitdump` and the golden tests. Nothing here is ever run, so any level
//! can be listed on any x86-64 machine.

use std::time::{Duration, Instant};

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{self, Function, Inst, SourceLoc, Value};
use cranelift_codegen::write::{FuncWriter, PlainWriter, decorate_function};

use super::compile::{Compilation, MachineCode, isa};
use super::emit::{self, Label};
use super::{CodegenError, Shape};

/// Every stage of one shape's compilation.
pub struct Listing {
    /// The shape, in words.
    pub shape: String,
    /// The Cranelift IR, with a comment before each part.
    pub clif: String,
    /// How long building the IR took.
    pub emit_time: Duration,
    /// Cranelift's output, with the stand-ins still in it.
    pub narrow: MachineCode,
    /// The code that runs.
    pub wide: MachineCode,
}

impl Listing {
    pub(crate) fn new(shape: &Shape) -> Result<Listing, CodegenError> {
        let (isa, start) = (isa(shape.level)?, Instant::now());
        let emitted = emit::function(shape, &*isa);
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

        let Compilation { narrow, mut wide } = Compilation::of(emitted, shape.level)?;
        wide.parts.retain(|(_, label)| !matches!(label, Label::StandIn(_)));
        Ok(Listing { shape: shape.to_string(), clif, emit_time, narrow, wide })
    }
}

impl MachineCode {
    /// Where each part starts in the bytes, in order, and what it is for.
    pub fn comments(&self) -> Vec<(usize, String)> {
        let mut parts = self.parts.clone();
        parts.dedup_by_key(|&mut (_, label)| label);
        parts.into_iter().map(|(start, label)| (start, label.to_string())).collect()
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
