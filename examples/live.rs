//! Keeps the last thousand events in an index on disk, while another thread queries it.
//!
//!     cargo run --example live

use std::error::Error;
use std::thread;
use std::time::Duration;

use funneljit::{Document, Index, Result, Writer};

const EVENTS: u32 = 5000;
const KEPT: u32 = 1000;
const EVENTS_PER_COMMIT: u32 = 250;

fn record_events(mut writer: Writer) -> Result<()> {
    for event in 1..=EVENTS {
        let level = if event.is_multiple_of(7) { "error" } else { "info" };
        let source = if event.is_multiple_of(3) { "disk" } else { "network" };
        writer.add(Document::new(event.to_string()).text("level", level).text("source", source))?;
        if event > KEPT {
            writer.delete(&(event - KEPT).to_string())?;
        }
        if event.is_multiple_of(EVENTS_PER_COMMIT) {
            writer.commit()?;
        }
    }
    Ok(())
}

fn report(index: &Index) -> Result<()> {
    let errors = index.search("level:error source:disk")?.count();
    println!("commit {}: {} events, {errors} disk errors", index.generation(), index.len());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let mut writer = Writer::create(folder.path())?;
    let mut index = writer.commit()?;
    let recording = thread::spawn(|| record_events(writer));
    loop {
        let is_last = recording.is_finished();
        let newest = index.refresh()?;
        if newest.generation() > index.generation() {
            report(&newest)?;
            index = newest;
        }
        if is_last {
            return Ok(recording.join().expect("the writer does not panic")?);
        }
        thread::sleep(Duration::from_millis(10));
    }
}
