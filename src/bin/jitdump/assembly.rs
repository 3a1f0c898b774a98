//! Machine code as labelled assembly.

use std::collections::BTreeSet;
use std::io::{self, Write};

use iced_x86::{Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, MemorySizeOptions, OpKind};

/// Prints `code` in Intel syntax, with a comment where each of `parts` starts and a label at each
/// branch target.
pub fn write(out: &mut dyn Write, code: &[u8], parts: &[(usize, String)]) -> io::Result<()> {
    let instructions: Vec<Instruction> = Decoder::new(64, code, DecoderOptions::NONE).into_iter().collect();
    let targets: BTreeSet<u64> = instructions.iter().filter_map(branch_target).collect();
    let label = |address: u64| format!(".L{}", targets.range(..address).count());
    let mut formatter = formatter();
    let mut parts = parts.iter().peekable();

    for instruction in &instructions {
        let address = instruction.ip();
        if targets.contains(&address) {
            writeln!(out, "{}:", label(address))?;
        }
        while let Some((_, purpose)) = parts.next_if(|(start, _)| *start as u64 <= address) {
            writeln!(out, "              ; {purpose}")?;
        }
        let mut text = String::new();
        match branch_target(instruction) {
            Some(target) => {
                formatter.format_mnemonic(instruction, &mut text);
                text = format!("{text:<OPERAND_COLUMN$}{}", label(target));
            }
            None => formatter.format(instruction, &mut text),
        }
        writeln!(out, "      {address:04x}    {text}")?;
    }
    Ok(())
}

const OPERAND_COLUMN: usize = 12;

fn formatter() -> IntelFormatter {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_first_operand_char_index(OPERAND_COLUMN as u32);
    options.set_space_after_operand_separator(true);
    options.set_memory_size_options(MemorySizeOptions::Minimal);
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    formatter
}

fn branch_target(instruction: &Instruction) -> Option<u64> {
    (instruction.op0_kind() == OpKind::NearBranch64).then(|| instruction.near_branch64())
}
