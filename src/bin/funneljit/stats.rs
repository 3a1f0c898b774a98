//! The commands that inspect an index: `stats` and `check`.

use std::io::{self, Write};
use std::path::Path;

use funneljit::input::Catalog;
use funneljit::{Index, Stats};
use indicatif::{HumanBytes, HumanCount};
use serde_json::json;

use crate::args::StatsArgs;
use crate::escape::escape;
use crate::failure::Failure;
use crate::json::{write_array, write_string};
use crate::messages::Messages;
use crate::units::counted;

pub fn check(path: &Path, messages: &Messages) -> Result<(), Failure> {
    let index = Index::open(path)?;
    let spinner = messages.spinner("Checking");
    index.check()?;
    drop(spinner);
    messages.summary(format_args!("{} is intact: {}", path.display(), counted(index.len(), "document")));
    Ok(())
}

pub fn run(args: &StatsArgs, messages: &Messages, out: &mut impl Write) -> Result<(), Failure> {
    let index = Index::open(&args.index)?;
    let spinner = messages.spinner("Measuring");
    let stats = index.stats()?;
    drop(spinner);
    let fields: Vec<String> = index.fields().map(str::to_owned).collect();
    let inputs: Vec<String> = Catalog::of(&index)?.inputs().map(|path| path.display().to_string()).collect();
    if args.json {
        // Names are users' text, which needs more escapes than serde_json gives.
        let numbers = as_json(&stats).to_string();
        out.write_all(numbers.strip_suffix('}').unwrap_or(&numbers).as_bytes())?;
        for (key, names) in [("fields", &fields), ("inputs", &inputs)] {
            write!(out, ",\"{key}\":")?;
            write_array(out, names.iter().map(String::as_str), write_string)?;
        }
        writeln!(out, "}}")?;
    } else {
        write_totals(out, &stats)?;
        write_sizes(out, &stats)?;
        write_shards(out, &stats)?;
        write_rows(out, &stats)?;
        write_names(out, "fields", &fields)?;
        write_names(out, "inputs", &inputs)?;
        if stats.outdated_segments > 0 {
            messages.note("this index has segments of an older format, which `funneljit compact` upgrades");
        }
    }
    Ok(())
}

fn parts(stats: &Stats) -> [(&'static str, u64); 6] {
    let bytes = &stats.bytes;
    [
        ("rows", bytes.rows),
        ("exceptions", bytes.exceptions),
        ("terms", bytes.terms),
        ("ids", bytes.ids),
        ("store", bytes.store),
        ("other", bytes.other),
    ]
}

fn as_json(stats: &Stats) -> serde_json::Value {
    let shards = stats.shards.iter().map(|shard| {
        let rows = shard.rows.iter().map(|rows| {
            json!({ "rank": rows.rank, "shared": rows.shared, "private": rows.private, "density": rows.density })
        });
        json!({
            "segment": shard.segment,
            "documents": shard.documents,
            "shortest": shard.shortest,
            "longest": shard.longest,
            "postings": shard.postings,
            "exceptions": shard.exceptions,
            "predicted_noise": shard.predicted_noise,
            "measured_noise": shard.measured_noise,
            "sparse_rows": shard.sparse_rows,
            "rows": rows.collect::<Vec<_>>(),
        })
    });
    json!({
        "documents": stats.documents,
        "deleted": stats.deleted,
        "postings": stats.postings,
        "terms": stats.terms,
        "outdated_segments": stats.outdated_segments,
        "bits_per_posting": stats.bits_per_posting(),
        "bytes": parts(stats).into_iter().collect::<serde_json::Value>(),
        "shards": shards.collect::<Vec<_>>(),
    })
}

fn count(number: impl TryInto<u64>) -> String {
    HumanCount(number.try_into().unwrap_or(u64::MAX)).to_string()
}

fn write_totals(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    let totals = [
        ["documents".into(), count(stats.documents)],
        ["deleted".into(), count(stats.deleted)],
        ["terms".into(), count(stats.terms)],
        ["postings".into(), count(stats.postings)],
        ["bits per posting, rows and exceptions".into(), format!("{:.2}", stats.bits_per_posting())],
    ];
    write_columns(out, &totals)
}

fn write_sizes(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    let total: u64 = parts(stats).iter().map(|(_, bytes)| bytes).sum();
    let lines = parts(stats).into_iter().chain([("total", total)]).map(|(part, bytes)| {
        let bits = match stats.postings {
            0 => "-".into(),
            postings => format!("{:.2}", 8.0 * bytes as f64 / postings as f64),
        };
        [part.into(), HumanBytes(bytes).to_string(), percent(bytes as f64 / total.max(1) as f64), bits]
    });
    write_table(out, ["part", "size", "share", "bits per posting"], lines)
}

fn write_shards(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    let lines = stats.shards.iter().enumerate().map(|(number, shard)| {
        [
            count(number),
            count(shard.segment),
            count(shard.documents),
            format!("{}-{}", shard.shortest, shard.longest),
            count(shard.postings),
            count(shard.exceptions),
            format!("{:.4}", shard.predicted_noise),
            format!("{:.4}", shard.measured_noise),
        ]
    });
    let header =
        ["shard", "segment", "documents", "length", "postings", "exceptions", "predicted noise", "measured"];
    write_table(out, header, lines)
}

fn write_rows(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    let lines = stats.shards.iter().enumerate().flat_map(|(number, shard)| {
        let sparse = [count(number), "sparse".into(), count(0_u8), "-".into(), count(shard.sparse_rows)];
        let plain = shard.rows.iter().map(move |rows| {
            let rank = rows.rank.map_or("summary".into(), count);
            let density = if rows.shared == 0 { "-".into() } else { format!("{:.3}", rows.density) };
            [count(number), rank, count(rows.shared), density, count(rows.private)]
        });
        plain.chain((shard.sparse_rows > 0).then_some(sparse))
    });
    write_table(out, ["shard", "rank", "shared rows", "density", "private rows"], lines)
}

fn write_names(out: &mut impl Write, heading: &str, names: &[String]) -> io::Result<()> {
    if !names.is_empty() {
        writeln!(out, "\n{heading}")?;
    }
    names.iter().try_for_each(|name| writeln!(out, "  {}", escape(name)))
}

fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

/// Writes nothing if there are no lines.
fn write_table<const N: usize>(
    out: &mut impl Write,
    header: [&str; N],
    lines: impl Iterator<Item = [String; N]>,
) -> io::Result<()> {
    let lines: Vec<_> = std::iter::once(header.map(String::from)).chain(lines).collect();
    if lines.len() > 1 {
        writeln!(out)?;
        write_columns(out, &lines)?;
    }
    Ok(())
}

/// Aligns the first column to the left, and the rest to the right.
fn write_columns<const N: usize>(out: &mut impl Write, lines: &[[String; N]]) -> io::Result<()> {
    let widths: [usize; N] =
        std::array::from_fn(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0));
    for line in lines {
        write!(out, "{:1$}", line[0], widths[0])?;
        for (cell, width) in line.iter().zip(widths).skip(1) {
            write!(out, "  {cell:>width$}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
