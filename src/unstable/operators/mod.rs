//! Holds random trees of all the operators to a plain scan of the documents.
//!
//! The reference shares nothing with the index: it knows each value's place in the order from a table,
//! and each word from the list that the text was made of.

mod ranking;

use std::ops::{Bound, RangeBounds};

use fastrand::Rng;
use xxhash_rust::xxh3::xxh3_64;

use super::exact::assert_matches;
use crate::interpreter::plainly_matches;
use crate::pattern::{Glob, GlobPiece, Near, TokenPattern};
use crate::{Dialect, Document, Index, Query, ValueKind, WriterOptions};

const QUERIES: usize = 10;
const TEXT_FIELDS: [&str; 3] = ["text", "user.name", "user.town"];
/// Every document has the first, half have the second, and few the third. Those two hold texts as well.
const NUMBER_FIELDS: [&str; 3] = ["n", "m", "rare"];
const TIME_FIELD: &str = "ts";

/// The numbers below and above the integers from 0, in order. Each has one or more spellings.
const LOWEST: [&[&str]; 6] = [
    &["-1e308"],
    &["-9223372036854775808"],
    &["-9223372036854775807"],
    &["-5", "-5.0"],
    &["-0.5"],
    &["-1e-300"],
];
const HIGHEST: [&[&str]; 6] = [
    &["1000000.5"],
    &["2000000", "2e6"],
    &["9007199254740992"],
    &["9007199254740993"],
    &["18446744073709551615"],
    &["1e300"],
];
const INTEGERS: usize = 700;
const NUMBERS: usize = LOWEST.len() + INTEGERS + HIGHEST.len();
const DAY_MINUTES: usize = 24 * 60;

/// Panics if an engine, on the case that `bytes` seed, differs from the scan.
pub fn check_operators(bytes: &[u8]) {
    let most = [5, 90, 90, 700, 1_600][usize::from(bytes.first().copied().unwrap_or(0)) % 5];
    let mut random = Rng::with_seed(xxh3_64(bytes));
    check_on(random.usize(1..=most), random.usize(1..=3), &mut random);
}

fn check_on(documents: usize, segments: usize, random: &mut Rng) {
    let (spread, deleted_share) =
        (random.choice([3, 40, NUMBERS]).unwrap_or(1), random.choice([0.0, 0.2]).unwrap_or(0.0));
    let corpus: Vec<Facts> =
        (0..documents).map(|number| Facts::new(number, documents, spread, deleted_share, random)).collect();
    let index = build(&corpus, segments, random).expect("the corpus is within every limit");
    let tokens = ranking::tokens(&corpus);
    for _ in 0..QUERIES {
        let condition = Condition::new(random, 0);
        let expected = corpus.iter().filter(|facts| facts.is_live && condition.holds(facts));
        let (expected, query): (Vec<_>, _) =
            (expected.map(|facts| facts.id.clone()).collect(), condition.query());
        let (text, case) = (query.to_string(), format!("`{query}` on {documents} documents in {index:?}"));
        assert_matches(&index, &text, &expected, &case);
        for query in [Query::parse(&text).expect(&case).and(Query::all()), query] {
            let matcher = index.search(&query).expect(&case);
            assert!(
                matcher.iter().map(|found| index.id(found).expect(&case)).eq(&expected),
                "as a value, {case}"
            );
        }
        ranking::check(&index, &corpus, &tokens, &condition, random, &case);
    }
}

fn build(corpus: &[Facts], segments: usize, random: &mut Rng) -> crate::Result<Index> {
    let options = WriterOptions::new().threads(1).auto_compact(false).shards(random.usize(1..=3));
    let mut writer = options.density(random.choice([0.2, 0.6]).unwrap_or(0.2)).snr(0.1).in_memory()?;
    let (last, earlier) = corpus.split_last().expect("a corpus has a document");
    for piece in earlier.chunks(corpus.len().div_ceil(segments)) {
        piece.iter().try_for_each(|facts| writer.add(facts.document.clone()))?;
        writer.commit()?;
    }
    let dead = || earlier.iter().filter(|facts| !facts.is_live);
    if random.bool() {
        dead().step_by(2).try_for_each(|facts| writer.delete(&facts.id).map(drop))?;
        writer.compact()?;
    }
    dead().try_for_each(|facts| writer.delete(&facts.id).map(drop))?;
    // The last document replaces one that gives the index every field, with a value of each kind.
    let fields = TEXT_FIELDS.iter().chain(&NUMBER_FIELDS);
    writer.add(
        fields
            .fold(Document::new(&last.id), |all, field| all.text(field, "0"))
            .text(TIME_FIELD, "2000-01-01"),
    )?;
    writer.add(last.document.clone())?;
    writer.commit()
}

/// A document, and what is in it.
struct Facts {
    id: String,
    document: Document,
    is_live: bool,
    texts: Vec<(&'static str, Vec<String>)>,
    /// A number by its place in the order, or a time in minutes.
    scalars: Vec<(&'static str, usize)>,
}

impl Facts {
    fn new(number: usize, documents: usize, spread: usize, deleted_share: f64, random: &mut Rng) -> Facts {
        let id = format!("{}/{number}", ["src", "Src", "doc"][number / 7 % 3]);
        let (document, is_live) =
            (Document::new(&id), random.f64() >= deleted_share || number + 1 == documents);
        let mut facts = Facts { id, document, is_live, texts: Vec::new(), scalars: Vec::new() };
        for (field, most) in TEXT_FIELDS.into_iter().zip([if random.u8(..) < 8 { 60 } else { 6 }, 2, 1]) {
            let words: Vec<String> = (0..random.usize(..=most)).map(|_| word(random)).collect();
            facts.add_text(field, words);
        }
        let counts = [1, random.choice([0, 0, 1, 3]).unwrap_or(0), usize::from(random.u8(..40) == 0) * 2];
        for (field, count) in NUMBER_FIELDS.into_iter().zip(counts) {
            for _ in 0..count {
                let place = (LOWEST.len() - 1 + random.usize(..spread)) % NUMBERS;
                if field != "n" && random.u8(..4) == 0 {
                    facts.add_text(field, vec![word(random), random.usize(..4).to_string()]);
                } else {
                    facts.document.push(field, ValueKind::Literal, [spell_number(place, random)]);
                    facts.scalars.push((field, place));
                }
            }
        }
        // As in a log, the times are nearly in order.
        let minute = DAY_MINUTES + number * 4 * DAY_MINUTES / documents + random.usize(..30);
        let zone = random.usize(..3);
        facts.document.push(
            TIME_FIELD,
            ValueKind::Text,
            [format!("{}:30+0{zone}:00", spell_time(minute + 60 * zone))],
        );
        facts.scalars.push((TIME_FIELD, minute));
        facts
    }

    fn add_text(&mut self, field: &'static str, words: Vec<String>) {
        if !words.is_empty() {
            self.document.push(field, ValueKind::Text, [words.join(" ")]);
            self.texts.push((field, words));
        }
    }

    fn words_in(&self, scope: Option<&str>) -> impl Iterator<Item = &[String]> {
        let is_in = move |field: &str| {
            scope.is_none_or(|scope| field == scope || (scope == "user.*" && field.starts_with("user.")))
        };
        self.texts.iter().filter(move |(field, _)| is_in(field)).map(|(_, words)| &words[..])
    }
}

/// No value that is a number or a time has these letters.
fn word(random: &mut Rng) -> String {
    let most = random.choice([1, 2, 3, 5]).unwrap_or(1);
    (0..random.usize(1..=most)).filter_map(|_| random.choice(['a', 'a', 'b', 'c', 'é', 'ж'])).collect()
}

fn spell_number(place: usize, random: &mut Rng) -> String {
    let spellings = match place.checked_sub(LOWEST.len()) {
        None => LOWEST[place],
        Some(integer @ ..INTEGERS) => {
            return format!("{integer}{}", if random.u8(..20) == 0 { ".0" } else { "" });
        }
        Some(past) => HIGHEST[past - INTEGERS],
    };
    spellings[random.usize(..spellings.len())].to_owned()
}

fn spell_time(minute: usize) -> String {
    format!("2024-05-{:02}T{:02}:{:02}", 1 + minute / DAY_MINUTES, minute / 60 % 24, minute % 60)
}

enum Condition {
    Words(Option<&'static str>, Vec<String>),
    Pattern(Option<&'static str>, TokenPattern),
    IdPattern(&'static str),
    Exists(&'static str),
    /// An integer from 0.
    Equal(&'static str, usize),
    /// The ends are spelled, and stand for runs of places of this length.
    Range(&'static str, [Bound<(String, usize)>; 2], usize),
    Not(Box<Condition>),
    AtLeast(usize, Vec<Condition>),
    And(Vec<Condition>),
    Or(Vec<Condition>),
    Weighted(Box<Condition>, f64),
    /// Lucene's `+a b`, of two single words or groups of them.
    Optional([Vec<String>; 2]),
}

impl Condition {
    fn new(random: &mut Rng, depth: u32) -> Condition {
        if depth >= 3 || random.u32(..4) < depth + u32::from(depth > 0) || random.u8(..8) == 0 {
            return Condition::leaf(random);
        }
        let (kind, width) = (
            random.u8(..10),
            if depth == 0 && random.u8(..4) == 0 { random.usize(10..24) } else { random.usize(1..5) },
        );
        let mut operands = |count| {
            (0..count).map(|_| Condition::new(random, depth + 1 + u32::from(width > 5))).collect::<Vec<_>>()
        };
        match kind {
            0 | 1 => Condition::Not(Box::new(operands(1).remove(0))),
            2 => Condition::Weighted(Box::new(operands(1).remove(0)), [2.5, 0.0, 0.25, 40.0][width % 4]),
            3 | 4 => Condition::And(operands(width.min(3))),
            5 | 6 => Condition::Or(operands(width)),
            _ => {
                let operands = operands(width + 1);
                Condition::AtLeast(random.usize(..=width + 2), operands)
            }
        }
    }

    fn leaf(random: &mut Rng) -> Condition {
        let scope = random.choice([None, None, Some("text"), Some("user.name"), Some("user.*")]).flatten();
        let numeric = random.choice(NUMBER_FIELDS).unwrap_or_default();
        match random.u8(..20) {
            16 => {
                Condition::Optional([(); 2].map(|()| (0..random.usize(1..3)).map(|_| word(random)).collect()))
            }
            0..=3 | 17.. => Condition::Words(scope, vec![word(random)]),
            4 => Condition::Words(scope, vec![word(random), word(random)]),
            5 | 6 => {
                let [a, b] = [word(random), word(random)].map(GlobPiece::Text);
                let (run, one) = (GlobPiece::AnyRun, GlobPiece::AnyCharacter);
                let forms = [
                    vec![a.clone(), run.clone()],
                    vec![run.clone(), a.clone()],
                    vec![a.clone(), run.clone(), b],
                    vec![run.clone(), a, one, run],
                ];
                Condition::Pattern(
                    scope,
                    TokenPattern::Glob(Glob::new(random.choice(forms).unwrap_or_default())),
                )
            }
            // A word of three letters is over two edits from every token of a number or a time.
            7 => Condition::Pattern(
                scope,
                TokenPattern::Near(Near::new(&(word(random) + "ab"), random.u8(..=2))),
            ),
            8 => Condition::IdPattern(random.choice(["src/", "doc/1", "S"]).unwrap_or_default()),
            9 => Condition::Exists(random.choice(["user", "user.town", "m", "rare"]).unwrap_or_default()),
            10 | 11 => Condition::Equal(numeric, random.usize(..5)),
            kind => {
                let length = if kind < 14 { 1 } else { random.choice([1, 60, DAY_MINUTES]).unwrap_or(1) };
                let ends = [(); 2].map(|()| {
                    let most = random.choice([12, 50, NUMBERS]).unwrap_or(1);
                    let end = match kind < 14 {
                        true => Some(random.usize(..most)).map(|place| (spell_number(place, random), place)),
                        false => Some(random.usize(..6 * DAY_MINUTES) / length * length).map(|minute| {
                            (
                                spell_time(minute)[..[16, 13, 10][length.ilog10().div_ceil(2) as usize]]
                                    .to_owned(),
                                minute,
                            )
                        }),
                    };
                    match (end, random.u8(..3)) {
                        (Some(end), 0) => Bound::Included(end),
                        (Some(end), 1) => Bound::Excluded(end),
                        _ => Bound::Unbounded,
                    }
                });
                Condition::Range(if kind < 14 { numeric } else { TIME_FIELD }, ends, length)
            }
        }
    }

    fn query(&self) -> Query {
        let within =
            |scope: &Option<&str>, query: Query| scope.iter().fold(query, |query, &field| query.field(field));
        let all = |operands: &[Condition]| operands.iter().map(Condition::query).collect::<Vec<_>>();
        match self {
            Condition::Words(scope, words) => within(scope, Query::phrase(words.join(" "))),
            Condition::Pattern(scope, TokenPattern::Near(near)) => {
                within(scope, Query::fuzzy(near.word(), near.edits()))
            }
            Condition::Pattern(scope, TokenPattern::Glob(glob)) => {
                let pieces = glob.pieces().iter().map(|piece| match piece {
                    GlobPiece::Text(text) => text,
                    GlobPiece::AnyCharacter => "?",
                    GlobPiece::AnyRun => "*",
                });
                within(scope, Query::wildcard(&pieces.collect::<String>()))
            }
            Condition::IdPattern(prefix) => Query::id_pattern(&format!("{prefix}*")),
            Condition::Exists(field) => Query::exists(*field),
            Condition::Equal(field, integer) => Query::equals(*field, integer),
            Condition::Range(field, [low, high], _) => {
                Query::range(*field, (low.clone().map(|end| end.0), high.clone().map(|end| end.0)))
            }
            Condition::Not(operand) => !operand.query(),
            Condition::Weighted(operand, weight) => operand.query().boost(*weight),
            Condition::Optional([required, optional]) => {
                let text = format!("+({}) {}", required.join(" "), optional.join(" "));
                Query::parse_as(&text, Dialect::Lucene).expect("it is only words")
            }
            Condition::AtLeast(least, operands) => Query::at_least(*least, all(operands)),
            Condition::And(operands) => Query::all_of(all(operands)),
            Condition::Or(operands) => Query::any_of(all(operands)),
        }
    }

    fn holds(&self, facts: &Facts) -> bool {
        let scalars = |wanted: &'static str| {
            facts.scalars.iter().filter(move |(field, _)| *field == wanted).map(|&(_, place)| place)
        };
        let count = |operands: &[Condition]| operands.iter().filter(|operand| operand.holds(facts)).count();
        match self {
            Condition::Words(scope, words) => {
                facts.words_in(*scope).any(|value| value.windows(words.len()).any(|run| run == words))
            }
            Condition::Pattern(scope, pattern) => {
                facts.words_in(*scope).flatten().any(|word| plainly_matches(pattern, word))
            }
            Condition::IdPattern(prefix) => facts.id.starts_with(prefix),
            Condition::Exists(name) => facts
                .document
                .values()
                .any(|value| value.field().split('.').next() == Some(name) || value.field() == *name),
            Condition::Equal(field, integer) => {
                scalars(field).any(|place| place == LOWEST.len() + integer)
                    || facts.words_in(Some(field)).flatten().any(|word| *word == integer.to_string())
            }
            Condition::Range(field, [low, high], length) => {
                let [low, high] = [low, high].map(|end| end.as_ref().map(|(_, place)| place / length));
                scalars(field).any(|place| (low, high).contains(&(place / length)))
            }
            Condition::Not(operand) => !operand.holds(facts),
            Condition::Weighted(operand, _) => operand.holds(facts),
            Condition::Optional([required, _]) => {
                facts.words_in(None).flatten().any(|word| required.contains(word))
            }
            Condition::AtLeast(least, operands) => count(operands) >= *least,
            Condition::And(operands) => count(operands) == operands.len(),
            Condition::Or(operands) => count(operands) > 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Set `FUNNELJIT_ROUNDS` for a longer run.
    #[test]
    fn random_trees_equal_a_plain_scan() {
        let rounds = std::env::var("FUNNELJIT_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
        (0..rounds).for_each(|seed: u32| check_operators(&seed.to_le_bytes()));
    }

    /// It takes minutes without optimisation.
    #[test]
    #[cfg_attr(debug_assertions, ignore = "run it with --release")]
    fn random_trees_equal_a_plain_scan_over_several_regions() {
        check_on(600_000, 1, &mut Rng::with_seed(0));
    }
}
