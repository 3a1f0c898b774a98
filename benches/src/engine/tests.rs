//! The peers are the measure of what is right, so they are checked against plain bit masks.

use fastrand::Rng;

use super::Session;
use super::roaring::Roaring;
use super::tantivy::{self, Content, Tantivy};
use crate::corpus::Record;

/// A random query over words whose documents are the bits of `masks`, and the documents that match it.
fn random_query(rng: &mut Rng, masks: &[u128], depth: u32) -> (String, u128) {
    let form = if depth == 0 { 0 } else { rng.u32(..4) };
    if form == 0 {
        let word = rng.usize(..masks.len());
        return (format!("w{word}"), masks[word]);
    }
    let (mut text, mut mask) = random_query(rng, masks, depth - 1);
    if form == 1 {
        return (format!("-({text})"), !mask);
    }
    for _ in 0..rng.u32(1..4) {
        let (next, other) = random_query(rng, masks, depth - 1);
        (text, mask) = match form {
            2 => (format!("{text} {next}"), mask & other),
            _ => (format!("{text} | {next}"), mask | other),
        };
    }
    (if form == 2 { text } else { format!("({text})") }, mask)
}

#[test]
fn the_peers_agree_with_bit_masks() {
    let mut rng = Rng::with_seed(1);
    let mut masks = vec![0, u128::MAX, 1 << 77];
    masks.extend((0..6).map(|_| rng.u128(..) & rng.u128(..)));
    let records = || {
        (0..128).map(|number| {
            let words = (0..masks.len()).filter(|&word| masks[word] >> number & 1 == 1);
            Ok(Record { id: number.to_string(), text: words.map(|word| format!("w{word} ")).collect() })
        })
    };
    let folder = tempfile::tempdir().unwrap();
    let (bitmaps, inverted) = (folder.path().join("bitmaps"), folder.path().join("inverted"));
    Roaring::build(records()).unwrap().save(&bitmaps).unwrap();
    tantivy::build(&inverted, Content::Words, 1, records()).unwrap();
    let (roaring, tantivy) = (Roaring::load(&bitmaps).unwrap(), Tantivy::open(&inverted).unwrap());
    let (mut roaring, mut tantivy) = (roaring.session(), tantivy.session());

    for _ in 0..1000 {
        let (query, mask) = random_query(&mut rng, &masks, 3);
        let expected: Vec<u32> = (0..128).filter(|number| mask >> number & 1 == 1).collect();
        assert_eq!(roaring.matches(&query).unwrap(), expected, "{query}");
        let counts = [roaring.count(&query), tantivy.count(&query), tantivy.list(&query)].map(Result::unwrap);
        assert_eq!(counts, [expected.len() as u64; 3], "{query}");
    }
}
