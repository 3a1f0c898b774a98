//! Queries of thousands of terms are exact, and need no more code or stack than small ones.

use std::sync::LazyLock;

use funneljit::{Document, Engine, Index, SearchOptions};

use crate::support::ids_with;

const DOCUMENTS: usize = 3_000;
const WORDS_EACH: usize = 10;
const PAIRS: usize = 2_000;

/// Document `d` alone holds the words `w{10d}` to `w{10d + 9}`. The first 12 also hold one word of each
/// pair `a{p}`, `b{p}`, except that the odd ones miss a pair.
static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let documents = (0..DOCUMENTS).map(|id| {
        let mut words: Vec<_> = (0..WORDS_EACH).map(|word| format!("w{}", id * WORDS_EACH + word)).collect();
        if id < 12 {
            let pairs = (0..PAIRS).filter(|&pair| id % 2 == 0 || pair != (id - 1) * (PAIRS - 1) / 10);
            words.extend(pairs.map(|pair| format!("{}{pair}", if (pair + id) % 3 == 0 { 'a' } else { 'b' })));
        }
        Document::new(id.to_string()).text("text", &words.join(" "))
    });
    Index::from_documents(documents).unwrap()
});

/// 20,000 words that reach two documents in three. Half of those hang on a single word among unseen ones.
fn listed_words() -> Vec<String> {
    let word = |number: usize| {
        let (id, offset) = (number / WORDS_EACH, number % WORDS_EACH);
        format!("{}{number}", if id % 3 == 1 && offset != id % WORDS_EACH { "unseen" } else { "w" })
    };
    (0..DOCUMENTS * WORDS_EACH).filter(|number| !(number / WORDS_EACH).is_multiple_of(3)).map(word).collect()
}

fn assert_matches(query: &str, is_match: impl Fn(usize) -> bool) {
    let expected: Vec<_> = (0..DOCUMENTS).filter(|&id| is_match(id)).map(|id| id.to_string()).collect();
    for engine in [Engine::Auto, Engine::Jit] {
        assert_eq!(ids_with(&INDEX, query, &SearchOptions::new().engine(engine)), expected, "{engine:?}");
    }
}

#[test]
fn an_or_of_20000_terms() {
    let words = listed_words();
    assert_eq!(words.len(), 20_000);
    assert_matches(&words.join(" OR "), |id| id % 3 != 0);
}

#[test]
fn a_not_of_20000_terms() {
    assert_matches(&format!("-{}", listed_words().join(" -")), |id| id % 3 == 0);
    assert_matches(&format!("NOT ({})", listed_words().join(" | ")), |id| id % 3 == 0);
}

#[test]
fn an_and_of_2000_two_way_ors() {
    let query: String = (0..PAIRS).map(|pair| format!("(a{pair} | b{pair}) ")).collect();
    assert_matches(&query, |id| id < 12 && id % 2 == 0);
}

#[test]
fn a_prefix_finds_its_rare_words_and_ids_in_short_documents_and_long() {
    let letters = |n: usize| [n / 676, n / 26 % 26, n % 26].map(|letter| char::from(b'a' + letter as u8));
    for filler in [String::new(), " and so on".repeat(30)] {
        let text = |n: usize| format!("pre{} pre{n} id{n:x}{filler}", String::from_iter(letters(n)));
        let index =
            Index::from_documents((0..3000).map(|n| Document::new(n.to_string()).text("text", &text(n))))
                .unwrap();
        let count = |query: &str| index.search(query).unwrap().count();
        assert_eq!(
            ["pr*", "preb*", "prebc*", "pre1*", "pre29*", "id*", "ida*"].map(count),
            [3000, 676, 26, 1111, 111, 3000, 273]
        );
    }
}
