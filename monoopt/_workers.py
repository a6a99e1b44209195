"""Running one function on many items: here, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sized
from contextlib import ExitStack
from numbers import Integral
from typing import Any

from monoopt._chunks import Chunk, Chunks, failure, run_chunk
from monoopt._dask import on_dask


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
    chunks = Chunks(items)
    if scheduler is not None:
        finished = on_dask(function, chunks, scheduler)
    elif n_jobs != 1:
        finished = _on_cores(function, chunks, n_jobs)
    else:
        finished = (run_chunk(function, [pair])[0] for pair in enumerate(items))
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


def _on_cores(
    function: Callable[[Any], Any], chunks: Chunks, n_jobs: int
) -> Generator[Chunk, None, None]:
    import joblib

    def dispatch(work: Iterable[Chunk]) -> Any:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
        ):
            pool = joblib.Parallel(
                n_jobs, batch_size=1, max_nbytes=None, return_as="generator_unordered"
            )
            return pool(joblib.delayed(run_chunk)(function, chunk) for chunk in work)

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
                outcomes = [(index, failure(index, error))]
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
