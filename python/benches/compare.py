"""Measures funneljit beside the `tantivy` package, from Python, in one run.

    python compare.py CORPUS WORK [--log hits] [--passes 5] [--rebuild]

CORPUS holds `docs.jsonl`, whose `text` is lower-case words between spaces, and the log, with a query of
required words on each line. Both indexes are built in WORK, and kept for the next run.

Every time runs from query text to result, and is the median of passes that take turns. Two biases pull
apart. tantivy's package cannot count without collecting a hit, though a constant score spares it BM25.
Its hits are addresses, while ours include the ids.
"""

import argparse
import json
import shutil
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import tantivy

import funneljit

Run = Callable[[list[str]], object]


def open_funneljit(documents: Path, folder: Path, rebuild: bool) -> funneljit.Index:
    if rebuild or not folder.exists():
        with funneljit.Writer(folder, mode="replace") as writer:
            writer.add_files(documents)
    return funneljit.Index.open(folder)


def open_tantivy(documents: Path, folder: Path) -> tantivy.Index:
    if not folder.exists():
        unfinished = folder.with_suffix(".unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        schema = tantivy.SchemaBuilder()
        schema.add_text_field("id", stored=True, tokenizer_name="raw", index_option="basic")
        # Its default tokenizer drops long words. These queries need no positions.
        schema.add_text_field("text", tokenizer_name="whitespace", index_option="freq")
        # With one thread and this much memory it writes one segment, which is its fastest.
        writer = tantivy.Index(schema.build(), str(unfinished)).writer(3_000_000_000, 1)
        with documents.open(encoding="utf-8") as lines:
            for line in lines:
                writer.add_document(tantivy.Document(**json.loads(line)))
        writer.commit()
        writer.wait_merging_threads()
        unfinished.rename(folder)
    return tantivy.Index.open(str(folder))


def on_two_threads(run: Run) -> Run:
    def run_halves(queries: list[str]) -> object:
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(run, [queries[::2], queries[1::2]]))

    return run_halves


def microseconds_per_query(runs: dict[str, Run], queries: list[str], passes: int) -> dict[str, float]:
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(passes):
        for name, run in runs.items():
            started = time.perf_counter()
            run(queries)
            seconds[name].append(time.perf_counter() - started)
    return {name: 1e6 * statistics.median(times) / len(queries) for name, times in seconds.items()}


def compare(ours: funneljit.Index, theirs: tantivy.Index, queries: list[str], passes: int) -> None:
    searcher = theirs.searcher()

    def their_query(text: str) -> tantivy.Query:
        return theirs.parse_query(text, ["text"], conjunction_by_default=True)

    def their_count(text: str) -> int:
        return searcher.search(tantivy.Query.const_score_query(their_query(text), 1.0), 1, count=True).count

    def their_top(text: str) -> list[tuple[float, tantivy.DocAddress]]:
        return searcher.search(their_query(text), 10, count=False).hits

    # This also warms both engines.
    for query, count, best in zip(queries, ours.count_batch(queries), ours.top_batch(queries), strict=True):
        expected = their_count(query)
        if (count, len(best)) != (expected, min(expected, 10)):
            raise SystemExit(f"{query!r} has {count} matches in funneljit and {expected} in tantivy")

    tasks: dict[str, dict[str, Run]] = {
        "count": {
            "tantivy": lambda log: [their_count(query) for query in log],
            "index.search(q)": lambda log: [ours.search(query).count() for query in log],
            "a call each": lambda log: [ours.count(query) for query in log],
            "batch": ours.count_batch,
        },
        "top 10": {
            "tantivy": lambda log: [their_top(query) for query in log],
            "index.search(q)": lambda log: [ours.search(query).top(10) for query in log],
            "a call each": lambda log: [ours.top(query, 10) for query in log],
            "batch": ours.top_batch,
        },
    }
    print(f"{len(ours):,} documents, {len(queries):,} queries, equal counts\n")
    print("| task | how | µs a query | vs tantivy | vs one thread |\n|---|---|--:|--:|--:|")
    for task, runs in tasks.items():
        for name in ["tantivy", "a call each", "batch"]:
            runs[f"{name}, 2 Python threads"] = on_two_threads(runs[name])
        # The runs on two threads are together, since a core that has been idle is slow to join in.
        runs["batch, threads=2"] = partial(ours.count_batch if task == "count" else ours.top_batch, threads=2)
        times = microseconds_per_query(runs, queries, passes)
        for name, each in times.items():
            alone, _, threads = name.partition(", ")
            scaling = f"{times[alone] / each:.2f}" if threads else ""
            print(f"| {task} | {name} | {each:.2f} | {times['tantivy'] / each:.1f} | {scaling} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--log", default="hits", help="the name of the log, without .txt")
    parser.add_argument("--passes", type=int, default=5)
    parser.add_argument("--rebuild", action="store_true", help="build funneljit's index again")
    args = parser.parse_args()

    args.work.mkdir(parents=True, exist_ok=True)
    documents = args.corpus / "docs.jsonl"
    theirs = open_tantivy(documents, args.work / f"{args.corpus.resolve().name}-tantivy")
    ours = open_funneljit(documents, args.work / f"{args.corpus.resolve().name}-funneljit", args.rebuild)
    queries = (args.corpus / f"{args.log}.txt").read_text(encoding="utf-8").splitlines()
    compare(ours, theirs, queries, args.passes)


if __name__ == "__main__":
    main()
