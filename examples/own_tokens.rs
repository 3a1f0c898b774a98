//! Filters a catalogue by tags that no tokenizer touches, with a query built as a value.
//!
//!     cargo run --example own_tokens

use funneljit::{Document, Query, Result, WriterOptions};

const CATALOGUE: [(&str, &[&str]); 4] = [
    ("allocator", &["C++", "x86-64", "MIT"]),
    ("linker", &["C", "x86-64", "GPL-3.0"]),
    ("profiler", &["C#", "x86-64", "MIT"]),
    ("bootloader", &["C", "RISC-V", "MIT"]),
];

fn main() -> Result<()> {
    // Without a store the index is smaller. It still has the ids, and lacks only phrases and contents.
    let mut writer = WriterOptions::new().store(false).in_memory()?;
    for (name, tags) in CATALOGUE {
        writer.add(Document::new(name).tokens("tags", tags))?;
    }
    let index = writer.commit()?;

    let query = Query::any_of(["C", "C++"].map(Query::token)).and(!Query::token("GPL-3.0"));
    for found in index.search(&query)?.iter() {
        println!("{}", index.id(found)?);
    }
    Ok(())
}
