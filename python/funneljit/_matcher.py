"""A query that is ready to run, and the forms that its matches take."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple, NoReturn, final

from . import _native
from ._values import as_list, not_negative

# NumPy and PyArrow are slow to import, so they wait for the first call that needs them.
if TYPE_CHECKING:
    import numpy
    import pyarrow
    from numpy.typing import ArrayLike, NDArray

    from ._index import Index

_FIRST_CHUNK = 16
_LARGEST_CHUNK = 4096


class Hit(NamedTuple):
    """A ranked match: a document's id and its BM25 score."""

    id: str
    score: float


def as_hits(pairs: list[tuple[str, float]]) -> list[Hit]:
    """Name the pairs' parts, without the call into Python for each that `Hit(...)` would make."""
    return list(map(tuple.__new__, repeat(Hit), pairs))


@final
class Matcher:
    """A query bound to one snapshot, from `Index.compile` or `Index.search`.

    It can be run any number of times, and threads can share it. Iterating gives the ids of the matches
    in the order added, as they are found. Its length is their number.
    """

    __slots__ = ("_index", "_native")
    _index: Index
    _native: _native.Matcher

    def __init__(self, *_: NoReturn) -> None:
        raise TypeError("make a Matcher with Index.compile or Index.search")

    @property
    def index(self) -> Index:
        """The snapshot that the matches are in."""
        return self._index

    def count(self) -> int:
        """Return the number of matches."""
        return self._native.count()

    def first(self, n: int) -> list[str]:
        """Return the ids of the first `n` matches, in the order added."""
        return self._native.cursor().take(not_negative(n, "n"))

    def top(self, k: int = 10) -> list[Hit]:
        """Return the `k` best matches by BM25, best first. Of equal scores, the one added first wins."""
        return as_hits(self._native.top(not_negative(k, "k")))

    def mask(self) -> NDArray[numpy.bool_]:
        """Return whether each document of the snapshot matches, in the order added."""
        import numpy

        return numpy.frombuffer(self._native.mask(), dtype=numpy.bool_)

    def positions(self) -> NDArray[numpy.int64]:
        """Return the matches' positions in the order added, ascending. They are where `mask` is true."""
        import numpy

        return numpy.frombuffer(self._native.positions(), dtype=numpy.int64)

    def to_arrow(self) -> pyarrow.Table:
        """Return a table of the matches in the order added, with the columns `position` and `id`."""
        try:
            import pyarrow
        except ImportError as error:
            raise ImportError("Matcher.to_arrow needs PyArrow: pip install pyarrow") from error

        positions = self.positions()
        offsets, data = map(pyarrow.py_buffer, self._native.id_buffers())
        ids = pyarrow.LargeStringArray.from_buffers(len(positions), offsets, data)
        return pyarrow.table({"position": positions, "id": ids})

    def within(
        self,
        *,
        ids: Iterable[str | int] | None = None,
        positions: ArrayLike | None = None,
        mask: ArrayLike | None = None,
    ) -> Matcher:
        """Return the same query among only some documents. Their scores stay as they were.

        Give one of `ids`, of which those that the index lacks are ignored; `positions`, in any order; and
        `mask`, with a boolean for each document of the snapshot, by position. A pandas Series whose labels
        are out of order is refused, since its frame may have been sorted after it was indexed.
        """
        if sum(given is not None for given in (ids, positions, mask)) != 1:
            raise TypeError("give exactly one of ids, positions and mask")
        if ids is not None:
            return wrap_matcher(self._index, self._native.within_ids(as_list(ids, "ids")))

        import numpy

        if mask is not None:
            if not getattr(getattr(mask, "index", None), "is_monotonic_increasing", True):
                raise ValueError(
                    "the mask's labels are out of order: pass mask.sort_index() if the frame was sorted after"
                    " it was indexed, or mask.to_numpy() if it was indexed in this order"
                )
            flags, documents = numpy.asarray(mask), len(self._index)
            if flags.shape != (documents,):
                raise ValueError(f"the mask has shape {flags.shape}, and the index {documents} documents")
            if flags.size and flags.dtype != numpy.bool_:
                raise TypeError(f"a mask holds booleans and no nulls, not {flags.dtype}")
            positions = numpy.flatnonzero(flags)
        numbers = numpy.asarray(positions)
        if numbers.size and numbers.dtype.kind not in "iu":
            raise TypeError(f"positions are integers, not {numbers.dtype}")
        return wrap_matcher(self._index, self._native.within_positions(numbers.astype(numpy.int64).tobytes()))

    def highlights(self, text: str, *, field: str = "text") -> list[tuple[int, int]]:
        """Return the start and end of each slice of `text`, a value of `field`, that the query asks for."""
        return self._native.highlights(field, text)

    def uncompared(self) -> dict[str, int]:
        """Return, by field, how many documents the query's ranges pass over for want of a number or time."""
        return dict(self._native.uncompared())

    def notes(self) -> list[str]:
        """Return sentences, for people, about parts of the query that may not mean what they seem to."""
        return self._native.notes()

    def explain(self, *, top: int | None = None) -> str:
        """Run the query and describe how, for people. With `top`, include the ranking of that many."""
        return self._native.explain(None if top is None else not_negative(top, "top"))

    def __iter__(self) -> Iterator[str]:
        # The chunks grow, so that a loop which stops early has paid for little.
        cursor, size = self._native.cursor(), _FIRST_CHUNK
        while ids := cursor.take(size):
            yield from ids
            size = min(4 * size, _LARGEST_CHUNK)

    def __len__(self) -> int:
        return self.count()

    def __bool__(self) -> bool:
        return bool(self.first(1))

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Matcher cannot be pickled; send its Index and its query instead")


def wrap_matcher(index: Index, native: _native.Matcher) -> Matcher:
    """Make the public object for a native one."""
    matcher = object.__new__(Matcher)
    matcher._index = index
    matcher._native = native
    return matcher
