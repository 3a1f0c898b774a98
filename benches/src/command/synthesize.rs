//! `synthesize`: writes synthetic corpora for the other commands.

use std::path::PathBuf;

use anyhow::Result;

use crate::synthetic::{Recipe, Shape};

#[derive(clap::Args)]
pub struct Options {
    /// Each corpus becomes a folder in this one
    out: PathBuf,
    /// Columns of the paper's Table 1
    #[arg(value_name = "SHAPE", ignore_case = true, default_values = ["A", "B", "C", "D", "E"])]
    shapes: Vec<Shape>,
    /// The share of the paper's number of documents
    #[arg(long, default_value_t = 0.01)]
    scale: f64,
    /// The same seed writes the same corpus
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn run(options: &Options) -> Result<()> {
    for &shape in &options.shapes {
        let recipe = Recipe { shape, scale: options.scale, seed: options.seed };
        let folder = options.out.join(recipe.name());
        recipe.write(&folder)?;
        println!("{}", folder.display());
    }
    Ok(())
}
