//! The commands that change an index: `index`, `add`, `delete` and `compact`.

use std::time::Instant;

use funneljit::{Index, WriterOptions};
use indicatif::HumanCount;

use crate::args::{AddArgs, Apply, CompactArgs, DeleteArgs, IndexArgs, Resources};
use crate::escape::unescape;
use crate::failure::Failure;
use crate::load::{Load, Loaded};
use crate::messages::{self, Messages};
use crate::units::counted;

pub fn index(args: &IndexArgs, messages: &Messages) -> Result<(), Failure> {
    let started = Instant::now();
    let AddArgs { index: path, inputs, resources, reading } = &args.add;
    let options = writer_options(resources)
        .store(!args.no_store)
        .apply(args.treatment.map(Into::into), WriterOptions::treatment)
        .apply(args.density, WriterOptions::density)
        .apply(args.snr, WriterOptions::snr)
        .apply(args.shards, WriterOptions::shards);
    let load = Load::open(inputs, reading, Some(path))?;
    let writer = if args.force { options.replace(path)? } else { options.create(path)? };
    let loaded = load.commit(writer, messages)?;
    warn_of_repeated_ids(&loaded);
    let (documents, seconds) = (counted(loaded.index.len(), "document"), started.elapsed().as_secs_f64());
    messages.summary(format_args!("Indexed {documents} in {seconds:.1} s"));
    Ok(())
}

pub fn add(args: &AddArgs, messages: &Messages) -> Result<(), Failure> {
    let load = Load::open(&args.inputs, &args.reading, Some(&args.index))?;
    let writer = writer_options(&args.resources).open(&args.index)?;
    // The writer's lock keeps this count true.
    let before = Index::open(&args.index)?.len();
    let Loaded { index, added } = load.commit(writer, messages)?;
    messages.summary(format_args!(
        "Added {}, replacing {}; the index holds {}",
        counted(added, "document"),
        HumanCount((before + added).saturating_sub(index.len())),
        HumanCount(index.len()),
    ));
    Ok(())
}

pub fn delete(args: &DeleteArgs, messages: &Messages) -> Result<(), Failure> {
    let mut writer = writer_options(&args.resources).open(&args.index)?;
    let mut deleted = 0;
    for printed in &args.ids {
        let id = unescape(printed).unwrap_or_else(|| printed.clone());
        if writer.delete(&id)? {
            deleted += 1;
        } else {
            messages::warning(format_args!("no document has the id {id}"));
        }
    }
    let left = HumanCount(writer.commit()?.len());
    messages.summary(format_args!("Deleted {}; the index holds {left}", counted(deleted, "document")));
    Ok(())
}

pub fn compact(args: &CompactArgs, messages: &Messages) -> Result<(), Failure> {
    let mut writer = writer_options(&args.resources).open(&args.index)?;
    let spinner = messages.spinner("Compacting");
    let index = writer.compact()?;
    drop(spinner);
    let segments = counted(index.partitions().len() as u64, "segment");
    messages.summary(format_args!("Compacted {} into {segments}", counted(index.len(), "document")));
    Ok(())
}

/// For a new index, in which every replaced document came from the input itself.
pub fn warn_of_repeated_ids(loaded: &Loaded) {
    let repeats = loaded.added.saturating_sub(loaded.index.len());
    if repeats > 0 {
        let records = counted(repeats, "record");
        messages::warning(format_args!(
            "{records} replaced an earlier one with the same id (see --id-field)"
        ));
    }
}

fn writer_options(resources: &Resources) -> WriterOptions {
    WriterOptions::new()
        .apply(resources.threads.map(Into::into), WriterOptions::threads)
        .apply(resources.memory, WriterOptions::memory)
}
