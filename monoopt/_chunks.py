"""Numbered items that travel to a worker together, and what comes back."""

import itertools
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

_CHUNK_SECONDS = 0.1
Chunk: TypeAlias = list[tuple[int, Any]]


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of an instance that raised. `message` names the exception."""

    index: int
    message: str
    traceback: str = ""

    status = "error"
    success = False
    x = None

    def __repr__(self) -> str:
        return f"Failure(index={self.index}, message={self.message!r})"


class Chunks:
    """Hands out numbered items in chunks sized by the speed so far, and knows which are out."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._numbered, self._size = enumerate(items), 1
        self.out: dict[int, Chunk] = {}
        self.error: Exception | None = None

    def __iter__(self) -> Iterator[Chunk]:
        return self

    def __next__(self) -> Chunk:
        chunk: Chunk = []
        try:
            chunk.extend(itertools.islice(self._numbered, 0 if self.error else self._size))
        except Exception as error:  # of the caller's own iterable; raised once the rest is in
            self.error = error
        if not chunk:
            raise StopIteration
        self.out[chunk[0][0]] = chunk
        return chunk

    def returned(self, outcomes: Chunk, seconds: float) -> Chunk:
        del self.out[outcomes[0][0]]
        fitting = _CHUNK_SECONDS * len(outcomes) / max(seconds, 1e-6)
        self._size = int(max(1, min(fitting, 2 * self._size, 512)))
        return outcomes

    def abandon(self, first: int) -> Chunk:
        return self.out.pop(first)


def run_chunk(function: Callable[[Any], Any], chunk: Chunk) -> tuple[Chunk, float]:
    started, outcomes = time.perf_counter(), []
    for index, item in chunk:
        try:
            outcomes.append((index, function(item)))
        except Exception as error:
            outcomes.append((index, failure(index, error)))
    return outcomes, time.perf_counter() - started


def failure(index: int, error: BaseException) -> Failure:
    trace = "".join(traceback.format_exception(error))
    return Failure(index, f"{type(error).__name__}: {error}", trace)
