"""Running one function on many items: here, on this machine's cores, or on a Dask cluster."""

import itertools
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

from monoopt._extras import import_extra

_CHUNK_SECONDS = 0.1
_Chunk: TypeAlias = list[tuple[int, Any]]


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


def map_unordered(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    n_jobs: int = 1,
    scheduler: Any = None,
    progress: bool = False,
) -> Generator[tuple[int, Any], None, None]:
    """Yield ``(index, function(item))`` as results come; a `Failure` where it raised.

    Items are drawn only as workers need them, and quick ones travel in chunks. The keywords
    are those of `solve_many`.
    """
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs is {n_jobs!r}; give a number of processes, or -1 for all cores")
    chunks = _Chunks(items)
    if scheduler is not None:
        finished = _on_dask(function, chunks, scheduler)
    elif n_jobs != 1:
        finished = _on_cores(function, chunks, n_jobs)
    else:
        finished = (_run(function, [pair])[0] for pair in enumerate(items))
    with ExitStack() as stack:
        stack.callback(finished.close)
        if progress:
            from tqdm.auto import tqdm

            bar = stack.enter_context(tqdm(total=len(items) if isinstance(items, Sized) else None))
        for outcomes in finished:
            if progress:
                bar.update(len(outcomes))
            yield from outcomes
    if chunks.error is not None:
        raise chunks.error


class _Chunks:
    """Hands out numbered items in chunks sized by the speed so far, and knows which are out."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._numbered, self._size = enumerate(items), 1
        self.out: dict[int, _Chunk] = {}
        self.error: Exception | None = None

    def __iter__(self) -> Iterator[_Chunk]:
        return self

    def __next__(self) -> _Chunk:
        chunk: _Chunk = []
        try:
            chunk.extend(itertools.islice(self._numbered, 0 if self.error else self._size))
        except Exception as error:  # of the caller's own iterable; raised once the rest is in
            self.error = error
        if not chunk:
            raise StopIteration
        self.out[chunk[0][0]] = chunk
        return chunk

    def returned(self, outcomes: _Chunk, seconds: float) -> _Chunk:
        del self.out[outcomes[0][0]]
        fitting = _CHUNK_SECONDS * len(outcomes) / max(seconds, 1e-6)
        self._size = int(max(1, min(fitting, 2 * self._size, 512)))
        return outcomes

    def abandon(self, first: int) -> _Chunk:
        return self.out.pop(first)


def _run(function: Callable[[Any], Any], chunk: _Chunk) -> tuple[_Chunk, float]:
    started, outcomes = time.perf_counter(), []
    for index, item in chunk:
        try:
            outcomes.append((index, function(item)))
        except Exception as error:
            outcomes.append((index, _failure(index, error)))
    return outcomes, time.perf_counter() - started


def _failure(index: int, error: BaseException) -> Failure:
    trace = "".join(traceback.format_exception(error))
    return Failure(index, f"{type(error).__name__}: {error}", trace)


def _on_cores(
    function: Callable[[Any], Any], chunks: _Chunks, n_jobs: int
) -> Generator[_Chunk, None, None]:
    import joblib

    def dispatch(work: Iterable[_Chunk]) -> Any:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
        ):
            pool = joblib.Parallel(
                n_jobs, batch_size=1, max_nbytes=None, return_as="generator_unordered"
            )
            return pool(joblib.delayed(_run)(function, chunk) for chunk in work)

    while True:
        try:
            for outcomes, seconds in dispatch(chunks):
                yield chunks.returned(outcomes, seconds)
            return
        except Exception:
            if not chunks.out:
                raise
        # A worker died or an item does not pickle. Going one at a time finds the culprit.
        for index, item in [pair for first in list(chunks.out) for pair in chunks.abandon(first)]:
            try:
                [(outcomes, _)] = dispatch([[(index, item)]])
            except Exception as error:
                outcomes = [(index, _failure(index, error))]
            yield outcomes


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(
    function: Callable[[Any], Any], chunks: _Chunks, scheduler: Any
) -> Generator[_Chunk, None, None]:
    distributed = import_extra("distributed", "dask")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        running = distributed.as_completed(loop=client.loop)
        firsts: dict[Any, int] = {}  # the first index in each future's chunk
        stack.callback(lambda: client.cancel(list(firsts)) if client.status == "running" else None)

        def submit(chunk: _Chunk) -> None:
            # Inside a partial, Dask does not search the items for tasks of its own.
            future = client.submit(partial(_run, function, chunk), pure=False)
            firsts[future] = chunk[0][0]
            running.add(future)

        while True:
            wanted = 3 * max(1, sum(client.nthreads().values())) - len(firsts)
            for chunk in itertools.islice(chunks, max(wanted, 0)):
                submit(chunk)
            if not firsts:
                return
            for future in running.next_batch():
                first = firsts.pop(future)
                if future.cancelled():
                    raise ConnectionError("the Dask scheduler went away, or cancelled the job")
                try:
                    outcomes = chunks.returned(*future.result())
                except distributed.KilledWorker as error:
                    chunk = chunks.abandon(first)
                    outcomes = [(first, _failure(first, error))] if len(chunk) == 1 else []
                    for pair in chunk if len(chunk) > 1 else ():
                        chunks.out[pair[0]] = [pair]
                        submit([pair])
                yield outcomes
