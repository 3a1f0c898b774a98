//! What a matcher offers besides its matches.

use funneljit::{Document, Engine, Index, Matcher, SearchOptions, Searcher, WriterOptions};

fn highlighted<'a>(query: &str, field: &str, text: &'a str) -> Vec<&'a str> {
    let index = Index::from_documents([Document::new("1").text("title", "").text("body", "")]).unwrap();
    index.search(query).unwrap().highlights(field, text).into_iter().map(|span| &text[span]).collect()
}

#[test]
fn highlights_are_the_words_and_whole_phrases_asked_for() {
    let text = "Red wine, red ROWS, white wine";
    assert_eq!(highlighted("\"red wine\" rows -white", "body", text), ["Red wine", "ROWS"]);
    assert_eq!(highlighted("title:red body:white", "Body", text), ["white"]);
    assert_eq!(highlighted("\"red wine\" \"wine red rows\"", "body", text), ["Red wine, red ROWS"]);
}

#[test]
fn a_long_phrase_of_repeats_is_highlighted_in_linear_time() {
    let text = "a ".repeat(100_000);
    assert_eq!(highlighted(&format!("\"{}\"", &text[..100_000]), "body", &text), [text.trim_end()]);
}

/// Every document has `all`, and every `n`-th has `by{n}`. The later ones are longer.
fn numbers(documents: u32) -> Index {
    let mut writer = WriterOptions::new().shards(2).in_memory().unwrap();
    for number in 0..documents {
        let mut words = vec!["all".to_owned()];
        words.extend([2, 3, 50].into_iter().filter(|n| number % n == 0).map(|n| format!("by{n}")));
        words.extend((number % 97 == 0).then(|| format!("x{number} y{number}")));
        writer.add(Document::new(number.to_string()).text("body", &words.join(" "))).unwrap();
    }
    writer.commit().unwrap()
}

#[test]
fn threads_share_a_heavy_query_and_a_batch_without_changing_the_answer() {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Matcher>();
    is_shareable::<Searcher<'_>>();

    let index = numbers(6_000);
    let heavy = format!("by2 ({})", vec!["\"all by2\" by3"; 800].join(" | "));
    let options = SearchOptions::new().engine(Engine::Kernel);
    let [alone, shared] =
        [1, 3].map(|threads| index.matcher(&heavy, &options.clone().threads(threads)).unwrap());
    let (mut expected, mut found) = (Vec::new(), Vec::new());
    alone.fill(&mut expected);
    shared.fill(&mut found);
    assert_eq!((shared.count(), found.len(), &found), (1_000, 1_000, &expected));

    let batch: Vec<&str> = ["by2", "by3 by50", "(", "-all"].into_iter().cycle().take(400).collect();
    let counts: Vec<_> = index.count_batch(&batch, &options.threads(3)).into_iter().map(Result::ok).collect();
    assert_eq!(counts, [Some(3_000), Some(40), None, Some(0)].repeat(100));
}

#[test]
fn the_first_matches_come_in_the_order_added_across_shards() {
    let index = numbers(1_000);
    assert_eq!(index.stats().unwrap().shards.len(), 2);
    let first = index.compile("by50 | x97").unwrap().first(4);
    assert_eq!(
        first.iter().map(|&found| index.id(found).unwrap()).collect::<Vec<_>>(),
        ["0", "50", "97", "100"]
    );
}

#[test]
#[cfg(target_arch = "x86_64")]
fn auto_answers_on_the_kernels_until_a_shape_has_earned_its_code() {
    let index = numbers(20_000);
    // No other test has this shape, so nothing has compiled it.
    let matcher = index.search("(by2 -by3 | by3 -by2 | by2 by3) -(by2 by3)").unwrap();
    let explanation = matcher.explain();
    assert_eq!((explanation.engine(), explanation.matches()), (Some(Engine::Kernel), Some(9_999)));
    assert!(explanation.to_string().contains("until this shape has run often enough"));

    let is_generated = |_| {
        assert_eq!(matcher.iter().count(), 9_999);
        matcher.explain().engine() == Some(Engine::Jit)
    };
    assert!((0..100_000).any(is_generated));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn an_explanation_says_what_ran() {
    let index = numbers(3_000);
    let explain =
        |query: &str, engine| index.matcher(query, &SearchOptions::new().engine(engine)).unwrap().explain();
    for engine in [Engine::Jit, Engine::Kernel, Engine::Interpreter] {
        assert_eq!(explain("by2 by3", engine).engine(), Some(engine));
    }
    assert_eq!(explain("by2 unseen", Engine::Jit).engine(), None);
    assert_eq!(explain("\"all by2\" | by3", Engine::Jit).engine(), Some(Engine::Kernel));
    for (query, expected) in [
        ("by2", "counting: from the term table\n"),
        ("by2 | by3", "from the term table, less the AND by generated code"),
        ("by2 by3", "counting: generated code"),
        ("\"all by2\"", "), then the kernels"),
    ] {
        let explanation = explain(query, Engine::Jit).to_string();
        assert!(explanation.contains(expected), "{explanation}");
    }
}

#[test]
fn an_explanation_counts_the_cache_lines_of_whichever_engine_ran() {
    let mut writer = WriterOptions::new().shards(1).in_memory().unwrap();
    for number in 0..5_120 {
        writer
            .add(Document::new(number.to_string()).text("body", &format!("a{} b{}", number % 2, number % 3)))
            .unwrap();
    }
    let index = writer.commit().unwrap();
    for engine in [Engine::Jit, Engine::Kernel, Engine::Interpreter] {
        let matcher = index.matcher("a0 b0", &SearchOptions::new().engine(engine)).unwrap();
        assert_eq!(matcher.explain().lines_read(), 2 * 10, "{engine:?}");
    }
}
