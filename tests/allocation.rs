//! A warm `Searcher` allocates nothing. This is a program of its own because it replaces the allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use funneljit::{Document, Engine, SearchOptions, WriterOptions};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_warm_searcher_allocates_nothing() {
    let mut writer = WriterOptions::new().shards(2).in_memory().unwrap();
    for n in 0..3_000 {
        let text = format!(
            "a{} b{} c{} {}",
            n % 2,
            n % 40,
            n % 700,
            if n % 9 == 0 { format!("d{n}") } else { String::new() }
        );
        writer.add(Document::new(n.to_string()).text("body", &text)).unwrap();
    }
    let index = writer.commit().unwrap();
    let queries = ["a0", "a0 b2 c2", "B1 | c2", "(b1 | c2 | d9) a1 -c41", "body:a0 -(b2 c2)", "unseen"];

    for engine in [Engine::Kernel, Engine::Jit] {
        let mut searcher = index.searcher(&SearchOptions::new().engine(engine));
        let mut found = Vec::new();
        let mut allocations_of_a_pass = || {
            let before = ALLOCATIONS.get();
            for query in queries {
                searcher.fill(query, &mut found).unwrap();
                assert_eq!(searcher.count(query).unwrap(), found.len() as u64);
            }
            ALLOCATIONS.get() - before
        };
        assert!(allocations_of_a_pass() > 0);
        assert_eq!(allocations_of_a_pass(), 0, "{engine:?}");
    }
}
