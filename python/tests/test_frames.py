import datetime as dt
import decimal
import random
import sys
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest

from funneljit import Index, InputError, Writer

COLUMNS = {"text": ["red apple", None, "red wine"], "n": [1, 2, 3]}


@pytest.mark.parametrize(
    "make",
    [
        pa.table,
        pa.record_batch,
        lambda columns: pa.table(columns).to_reader(max_chunksize=2),
        lambda columns: pa.table(columns).to_struct_array(),
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns, index=[9, 4, 7]).astype({"text": "category"}),
        lambda columns: pd.DataFrame(columns).set_index("n"),
        lambda columns: pd.Series(pa.table(columns).to_pylist()),
        pl.DataFrame,
        pl.LazyFrame,
        lambda columns: pl.DataFrame(columns).cast({"text": pl.Categorical}),
        lambda columns: pl.DataFrame(columns).with_columns(nothing=None, empty=[]),
        lambda columns: pl.DataFrame(columns).to_struct(),
    ],
)
def test_tables(make):
    index = Index.from_documents(make(COLUMNS))
    assert index.fields == ["n", "text"]
    assert index.search("red n:>1").mask().tolist() == [False, False, True]
    assert index.document(1) == {"id": "1", "n": 2}


@pytest.mark.parametrize("make", [pd.Series, pl.Series, pa.array, lambda texts: pa.chunked_array([texts])])
def test_a_column_is_the_field_text(make):
    assert Index.from_documents(make(COLUMNS["text"])).search("text:red").mask().tolist() == [
        True,
        False,
        True,
    ]


def test_parquet(tmp_path):
    pyarrow.parquet.write_table(pa.table(COLUMNS), tmp_path / "a.parquet", row_group_size=1)
    reader = pyarrow.dataset.dataset(tmp_path / "a.parquet").scanner().to_reader()
    assert list(Index.from_documents(reader, id_field="n").search("red")) == ["1", "3"]


@pytest.mark.parametrize("has_pyarrow", [True, False])
def test_a_frame_that_arrow_cannot_hold(monkeypatch, has_pyarrow):
    frame = pd.DataFrame({"mixed": pd.Series([1, "a\udc80", 10**30, None], dtype=object), 5: 1.5})
    if not has_pyarrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    index = Index.from_documents(frame)
    assert [index.document(n).get("mixed") for n in range(4)] == [1, "a\ufffd", 10**30, None]
    assert index.count("5:1.5") == 4


def test_a_columns_name_is_no_pattern():
    frame = pl.DataFrame({"*": ["x"], "n": [1]})
    assert Index.from_documents(frame).document(0) == {"id": "0", "*": "x", "n": 1}


def test_types_of_the_frames_own():
    months = pd.DataFrame({"month": pd.period_range("2024-05", periods=1, freq="M")})
    assert Index.from_documents(months).document(0)["month"] == "2024-05"
    wide = pl.DataFrame({"n": pl.Series([2**100], dtype=pl.Int128), "s": [{"none": None, "k": 1}]})
    assert Index.from_documents(wide).document(0) == {"id": "0", "n": str(2**100), "s.k": 1}


NOON = dt.datetime(2024, 5, 1, 12)


@pytest.mark.parametrize(
    ("value", "kind", "stored"),
    [
        (2**64 - 1, pa.uint64(), 2**64 - 1),
        (-1, pa.int8(), -1),
        (True, pa.bool_(), True),
        (0.1, pa.float32(), 0.1),
        (float("nan"), pa.float64(), None),
        (None, pa.null(), None),
        ("a", pa.large_string(), "a"),
        ("a", pa.string_view(), "a"),
        ("a", pa.dictionary(pa.int8(), pa.string()), "a"),
        ("a", pa.run_end_encoded(pa.int32(), pa.string()), "a"),
        (decimal.Decimal("-1.10"), pa.decimal128(5, 2), "-1.10"),
        (uuid.UUID(int=1).bytes, pa.uuid(), str(uuid.UUID(int=1))),
        (NOON.date(), pa.date32(), "2024-05-01"),
        (NOON.time(), pa.time64("us"), "12:00:00"),
        (NOON, pa.timestamp("ns"), "2024-05-01T12:00:00"),
        (NOON.replace(tzinfo=dt.timezone.utc), pa.timestamp("s", "Asia/Tokyo"), "2024-05-01T12:00:00Z"),
        (dt.timedelta(seconds=1.5), pa.duration("ms"), 1.5),
        ([[1, None], [2]], pa.large_list(pa.list_(pa.int32())), [1, 2]),
        ([1, 2], pa.list_(pa.int32(), 2), [1, 2]),
        ([1, 2], pa.list_view(pa.int32()), [1, 2]),
        ({"k": "a"}, pa.struct([("k", pa.string())]), {"v.k": "a"}),
        ([("k", 1)], pa.map_(pa.string(), pa.int32()), {"v.k": 1}),
    ],
    ids=str,
)
def test_arrow_types(value, kind, stored):
    # The slice gives the arrays an offset.
    index = Index.from_documents(pa.table({"v": pa.array([None, value, None], kind)}).slice(1))
    fields = {} if stored is None else stored if isinstance(stored, dict) else {"v": stored}
    assert [index.document(0), index.document(1)] == [{"id": "0", **fields}, {"id": "1"}]


def broken_reader():
    def batches():
        yield pa.record_batch(COLUMNS)
        raise RuntimeError("the source went away")

    return pa.RecordBatchReader.from_batches(pa.table(COLUMNS).schema, batches())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pa.table({"v": [None, b"x"]}), 'document 1: the field "v" holds Binary'),
        (lambda: pa.table({"v": pa.array([2**62], pa.timestamp("s"))}), "out of range"),
        (lambda: pa.table({"id": [1, None]}), "document 1: .* has no value"),
        (lambda: pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns named 'a'"),
        (broken_reader, "the source went away"),
    ],
)
def test_a_bad_table_is_named(make, message):
    with pytest.raises(InputError, match=message):
        Index.from_documents(make())


def test_positions_follow_the_order_added_through_changes():
    chance, texts = random.Random(1), {}
    writer = Writer(None)
    for documents in [6000, 700, 30]:
        for _ in range(documents):
            key = str(chance.randrange(8000))
            texts.pop(key, None)
            if chance.random() < 0.1:
                writer.delete(key)
            else:
                texts[key] = [f"w{chance.randrange(200)}" for _ in range(chance.choice([2, 20, 300]))]
                writer.add({"id": key, "text": " ".join(texts[key])})
        index = writer.commit()
    expected = np.array(["w1" in words for words in texts.values()])
    ids = np.array(list(texts))[expected].tolist()

    matcher = index.compile("w1")
    assert list(index) == list(texts)
    assert np.array_equal(matcher.mask(), expected)
    assert matcher.positions().tolist() == np.flatnonzero(expected).tolist() == index.positions(ids).tolist()
    assert matcher.to_arrow().to_pydict() == {"position": matcher.positions().tolist(), "id": ids}

    even = np.arange(len(index)) % 2 == 0
    assert np.array_equal(matcher.within(mask=even).mask(), expected & even)


def test_within_keeps_scores(fruit):
    matcher = fruit.search("apple")
    kept = [hit for hit in matcher.top() if hit.id != "b"]
    assert matcher.within(ids=["c", "a", "a", "unknown"]).top() == kept
    assert matcher.within(positions=[2, 0, 3]).top() == kept
    assert matcher.within(mask=pl.Series([True, False, True, True])).top() == kept
    assert matcher.within(positions=[]).count() == matcher.within(ids=[]).count() == 0
    assert list(matcher.within(ids=["a", "b"]).within(ids=["b", "c"])) == ["b"]


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({}, TypeError, "exactly one"),
        ({"mask": [True]}, ValueError, "4 documents"),
        ({"mask": [0, 1, 2, 3]}, TypeError, "booleans"),
        ({"positions": [True]}, TypeError, "integers"),
        ({"positions": [4]}, IndexError, "position 4"),
        ({"positions": [-1]}, IndexError, "position -1"),
    ],
)
def test_within_refuses(fruit, arguments, kind, message):
    with pytest.raises(kind, match=message):
        fruit.search("apple").within(**arguments)


def test_an_empty_index():
    matcher = Index.from_documents(pd.DataFrame({"text": []})).search("a")
    assert len(matcher.mask()) == len(matcher.positions()) == len(matcher.to_arrow()) == 0


def test_a_mask_from_a_frame_that_was_sorted_is_refused():
    frame = pd.DataFrame({"text": ["red", "red", "red"], "n": [3, 1, 2]})
    red, cheap = Index.from_documents(frame).search("red"), frame.sort_values("n").n < 2
    with pytest.raises(ValueError, match="sort_index"):
        red.within(mask=cheap)
    assert list(red.within(mask=cheap.sort_index())) == ["1"]
    assert list(red.within(mask=[True, False, False])) == ["0"]


def test_a_matcher_has_a_length_and_notes():
    index = Index.from_documents(pd.DataFrame({"status": [200, 500, 503]}))
    assert (len(index.search("status:>=500")), index.search("status:>=500").notes()) == (2, [])
    assert "status:500..599" in index.search("status:5xx").notes()[0]
