//! Sizes and counts, as people write them.

use indicatif::HumanCount;

/// Parses `512MiB`, `2G` or `1.5 GB`. `KB`, `MB`, `GB` and `TB` are powers of 1000, the rest of 1024.
pub fn parse_size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size such as 512MiB or 2G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number: f64 = number.trim().parse().map_err(|_| EXPECTED)?;
    let unit = unit.trim().to_ascii_lowercase();
    let power = unit.chars().next().and_then(|prefix| "kmgt".find(prefix)).map_or(0, |at| at as i32 + 1);
    let base: f64 = match (power, &unit[usize::from(power > 0)..]) {
        (0, "" | "b") | (1.., "" | "i" | "ib") => 1024.0,
        (1.., "b") => 1000.0,
        _ => return Err(EXPECTED),
    };
    let bytes = number * base.powi(power);
    if (1.0..usize::MAX as f64).contains(&bytes) { Ok(bytes as usize) } else { Err(EXPECTED) }
}

/// `1 document`, `12,345 documents`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        let sizes =
            [("2GiB", 2 << 30), ("2g", 2 << 30), ("1.5 MB", 1_500_000), ("64Ki", 65536), ("900", 900)];
        for (text, bytes) in sizes {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
        }
        for text in ["", "lots", "-1G", "0", "2 GiBs", "1e3", "2é", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
