//! Markdown tables.

use std::fmt;

use crate::timing::geometric_mean;

#[derive(Clone, Copy)]
pub enum Cell {
    /// A measurement, shown to three digits.
    Number(f64),
    /// A time or a rate to publish, shown to the two digits that a noisy machine supports.
    Timed(f64),
    /// How many times as fast, or as large.
    Ratio(f64),
    Share(f64),
    Count(u64),
    Blank,
}

/// A table whose rows each have a label and then named cells.
pub struct Table {
    title: String,
    headers: Vec<String>,
    rows: Vec<(String, Vec<Cell>)>,
}

/// Cells, each with its column's header.
#[derive(Default)]
pub struct Row(Vec<(String, Cell)>);

impl Row {
    pub fn with(mut self, header: impl Into<String>, cell: Cell) -> Row {
        self.0.push((header.into(), cell));
        self
    }
}

impl Table {
    pub fn new(title: impl Into<String>, label_header: &str) -> Table {
        Table { title: title.into(), headers: vec![label_header.to_owned()], rows: Vec::new() }
    }

    /// The first row decides the headers.
    pub fn push(&mut self, label: impl Into<String>, row: Row) {
        let (headers, cells): (Vec<_>, _) = row.0.into_iter().unzip();
        if self.rows.is_empty() {
            self.headers.extend(headers);
        }
        self.rows.push((label.into(), cells));
    }

    /// Adds a last row with the geometric mean of each column of ratios.
    pub fn with_means(mut self) -> Table {
        let mean = |column: usize| {
            let ratios = self.rows.iter().map(|(_, cells)| match cells[column] {
                Cell::Ratio(ratio) => Some(ratio),
                _ => None,
            });
            let ratios: Option<Vec<f64>> = ratios.collect();
            ratios.map_or(Cell::Blank, |ratios| Cell::Ratio(geometric_mean(ratios.into_iter())))
        };
        let means: Vec<Cell> = (0..self.headers.len() - 1).map(mean).collect();
        if self.rows.len() > 1 && means.iter().any(|cell| matches!(cell, Cell::Ratio(_))) {
            self.rows.push(("geometric mean".to_owned(), means));
        }
        self
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![self.headers.clone()];
        for (label, cells) in &self.rows {
            lines.push(
                [label.replace('|', "\\|")].into_iter().chain(cells.iter().map(Cell::to_string)).collect(),
            );
        }
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).fold(3, usize::max);
        let widths: Vec<usize> = (0..self.headers.len()).map(width).collect();
        let mut rule: Vec<String> = widths.iter().map(|width| format!("{:->width$}", ':')).collect();
        rule[0] = "-".repeat(widths[0]);
        lines.insert(1, rule);

        writeln!(f, "### {}\n", self.title)?;
        for line in lines {
            write!(f, "| {:1$} |", line[0], widths[0])?;
            for (text, width) in line.iter().zip(&widths).skip(1) {
                write!(f, " {text:>width$} |")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Cell::Number(number) => {
                let decimals =
                    [100.0, 10.0, 1.0].iter().filter(|&&limit| number != 0.0 && number.abs() < limit).count();
                write!(f, "{number:.decimals$}")
            }
            Cell::Timed(number) => write!(f, "{}", format!("{number:.1e}").parse().unwrap_or(number)),
            Cell::Ratio(ratio) => write!(f, "{ratio:.2}×"),
            Cell::Share(share) => write!(f, "{:.2}%", share * 100.0),
            Cell::Count(count) => write!(f, "{count}"),
            Cell::Blank => Ok(()),
        }
    }
}

pub fn bits_per_posting(bytes: u64, postings: u64) -> f64 {
    bytes as f64 * 8.0 / postings as f64
}

pub fn mebibytes(bytes: u64) -> Cell {
    Cell::Number(bytes as f64 / f64::from(1 << 20))
}

/// The hardware and the builds, and a warning of any build that makes the figures worthless.
pub fn conditions() -> String {
    let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let roaring = match option_env!("ROARING_ARCH") {
        Some(arch) => format!("CRoaring built with -march={arch}"),
        None => "**CRoaring NOT built for this CPU: run cargo from benches/**".to_owned(),
    };
    format!(
        "{}, {} hardware threads; {}; {roaring}{}.\n",
        model.map_or("Unknown CPU", |(_, name)| name),
        rayon::current_num_threads(),
        tantivy::version_string().split(',').next().unwrap_or("tantivy"),
        if cfg!(debug_assertions) { "; **a debug build: use --release**" } else { "" },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_ends_with_the_means_of_its_ratios() {
        let mut table = Table::new("Speed", "log");
        for (label, time, ratio) in [("a|b", 0.1234, 2.0), ("c", 123.4, 8.0)] {
            table.push(label, Row::default().with("µs", Cell::Number(time)).with("gain", Cell::Ratio(ratio)));
        }
        let expected = "### Speed\n\n\
            | log            |    µs |  gain |\n\
            | -------------- | ----: | ----: |\n\
            | a\\|b           | 0.123 | 2.00× |\n\
            | c              |   123 | 8.00× |\n\
            | geometric mean |       | 4.00× |\n";
        assert_eq!(table.with_means().to_string(), expected);
    }
}
