//! Every stage of a query, for `jitdump`. It is no part of the API: any release may change it.

mod example;

use std::time::{Duration, Instant};

use crate::codegen::{CodegenError, Shape};
pub use crate::codegen::{CpuLevel, Listing};
use crate::error::Result;
use crate::index::Index;
use crate::query::{self, Dialect, Fields, Tree};
use crate::search::{self, Engine, Preparer, SearchOptions};
use crate::segment::SegmentView;
use crate::text::Tokenizer;

/// A query, parsed and planned.
pub struct Stages {
    /// The tree, as query text.
    pub tree: String,
    /// The plan of each shard that may hold matches.
    pub plan: String,
    /// How long parsing took.
    pub parse_time: Duration,
    /// How long looking up the terms and planning took.
    pub plan_time: Duration,
    shapes: Vec<Shape>,
}

impl Stages {
    /// Plans a query over an index.
    pub fn on_index(index: &Index, query: &str, options: &SearchOptions) -> Result<Stages> {
        let (tree, parse_time) = parse(|tree| index.read_query(&query, options, tree))?;
        let tables: Vec<_> = index.parts().iter().map(search::table).collect();
        Ok(Stages { parse_time, ..Stages::on_tables(&tree, &tables, options)? })
    }

    /// Plans a query over made-up rows for its words. `None` if it has a phrase or an id, which take
    /// real documents.
    pub fn on_example(query: &str, dialect: Dialect, options: &SearchOptions) -> Result<Option<Stages>> {
        let read = |tree: &mut Tree| {
            Ok(query::read(&query, tree, dialect, Tokenizer::default(), &Fields::default())?)
        };
        let (tree, parse_time) = parse(read)?;
        if tree.has_phrase_or_id() {
            return Ok(None);
        }
        let stages = example::with_table(&tree, |table| Stages::on_tables(&tree, &[table], options))?;
        Ok(Some(Stages { parse_time, ..stages }))
    }

    pub(crate) fn on_tables(
        tree: &Tree,
        tables: &[SegmentView<'_>],
        options: &SearchOptions,
    ) -> Result<Stages> {
        let mut preparer = Preparer::new(&options.clone().engine(Engine::Kernel));
        let mut shards = Vec::new();
        let start = Instant::now();
        for (segment, table) in tables.iter().enumerate() {
            shards.extend(preparer.prepare(tree, table)?.iter().map(|prepared| (segment, prepared.clone())));
        }
        let plan_time = start.elapsed();

        let (mut plan, mut shapes) = (String::new(), Vec::new());
        for (segment, mut prepared) in shards {
            let table = &tables[segment];
            prepared.describe(segment, tree, table, &mut plan).expect("a string takes any text");
            let shard = table.signatures.shard(prepared.shard);
            prepared.compiled.fill(&prepared.plan, &shard, table.live.is_some(), |shape| {
                shapes.extend((!shapes.contains(shape)).then(|| shape.clone()));
                None
            });
        }
        if plan.is_empty() {
            plan.push_str("no shard can hold a match\n");
        }
        Ok(Stages { tree: tree.to_string(), plan, parse_time: Duration::ZERO, plan_time, shapes })
    }

    /// Compiles each distinct shape in the plans.
    pub fn listings(&self, level: CpuLevel) -> impl Iterator<Item = Result<Listing, impl std::error::Error>> {
        self.shapes.iter().map(move |shape| -> Result<_, CodegenError> { Listing::new(shape, level) })
    }
}

fn parse(read: impl FnOnce(&mut Tree) -> Result<()>) -> Result<(Tree, Duration)> {
    let mut tree = Tree::default();
    let start = Instant::now();
    read(&mut tree)?;
    Ok((tree, start.elapsed()))
}
