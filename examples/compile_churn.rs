//! Compiles and drops matchers over many more shapes than the code cache holds, and checks that memory
//! stays flat. It reads `/proc`, so it needs Linux.
//!
//!     cargo run --release --example compile_churn [CALLS]

use std::error::Error;
use std::fs;

use fastrand::Rng;
use funneljit::{Document, Index};

const WORDS: usize = 8;
/// One call in this many is for a random formula, which is seldom in the cache. The rest repeat a few.
const RARE_ONE_IN: u64 = 10;
const COMMON_FORMULAS: u64 = 100;
const REPORTS: u64 = 10;

fn main() -> Result<(), Box<dyn Error>> {
    let calls: u64 = std::env::args().nth(1).map_or(Ok(1_000_000), |calls| calls.parse())?;
    // A document for every combination of the words, so that planning cannot simplify any formula away.
    let index = Index::from_documents((0..1 << WORDS).map(|combination: usize| {
        let words = (0..WORDS).filter(|word| combination >> word & 1 == 1);
        Document::new(combination.to_string())
            .text("body", &words.map(|word| format!("w{word} ")).collect::<String>())
    }))?;

    println!("{:>9} {:>12} {:>9} {:>12}", "calls", "resident KiB", "mappings", "code KiB");
    let mut random = Rng::with_seed(0);
    let mut resident = Vec::new();
    for report in 1..=REPORTS {
        for _ in 0..calls / REPORTS {
            let seed =
                if random.u64(..RARE_ONE_IN) == 0 { random.u64(..) } else { random.u64(..COMMON_FORMULAS) };
            let (query, truth_table) = formula(&mut Rng::with_seed(seed), 0..WORDS);
            let expected = truth_table.iter().filter(|&&holds| holds).count() as u64;
            assert_eq!(index.compile(&query)?.count(), expected, "{query}");
        }
        let Memory { resident_kib, mappings, code_kib } = Memory::now()?;
        println!("{:>9} {resident_kib:>12} {mappings:>9} {code_kib:>12}", report * (calls / REPORTS));
        resident.push(resident_kib);
    }

    // The cache swings between three quarters full and full, which this margin allows for.
    let (early, late) = (resident[1], resident[resident.len() - 1]);
    if late > early + early / 4 {
        return Err(format!("memory grew from {early} KiB to {late} KiB").into());
    }
    Ok(())
}

/// A random query with each of `words` once, and whether it holds for each combination of words.
fn formula(random: &mut Rng, words: std::ops::Range<usize>) -> (String, [bool; 1 << WORDS]) {
    let (text, holds) = if words.len() == 1 {
        (format!("w{}", words.start), std::array::from_fn(|combination| combination >> words.start & 1 == 1))
    } else {
        let middle = random.usize(words.start + 1..words.end);
        let (left, right) = (formula(random, words.start..middle), formula(random, middle..words.end));
        match random.bool() {
            true => (format!("({} {})", left.0, right.0), std::array::from_fn(|i| left.1[i] && right.1[i])),
            false => {
                (format!("({} | {})", left.0, right.0), std::array::from_fn(|i| left.1[i] || right.1[i]))
            }
        }
    };
    if random.u8(..4) == 0 { (format!("-{text}"), holds.map(|holds: bool| !holds)) } else { (text, holds) }
}

struct Memory {
    resident_kib: u64,
    mappings: usize,
    /// In executable mappings with no file behind them.
    code_kib: u64,
}

impl Memory {
    fn now() -> Result<Memory, Box<dyn Error>> {
        let status = fs::read_to_string("/proc/self/status")?;
        let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
        let maps = fs::read_to_string("/proc/self/maps")?;
        let mut code_bytes = 0;
        for mapping in maps.lines() {
            if let [range, "r-xp", _, _, _] = mapping.split_whitespace().collect::<Vec<_>>()[..] {
                let (start, end) = range.split_once('-').ok_or("no address range")?;
                code_bytes += u64::from_str_radix(end, 16)? - u64::from_str_radix(start, 16)?;
            }
        }
        let resident_kib = resident.trim_end_matches("kB").trim().parse()?;
        Ok(Memory { resident_kib, mappings: maps.lines().count(), code_kib: code_bytes / 1024 })
    }
}
