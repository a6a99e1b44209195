"""Running chunks on a Dask cluster."""

import itertools
from collections.abc import Callable, Generator
from contextlib import ExitStack
from functools import partial
from typing import Any

from monoopt._chunks import Chunk, Chunks, failure, run_chunk
from monoopt._extras import import_extra


def on_dask(
    function: Callable[[Any], Any], chunks: Chunks, scheduler: Any
) -> Generator[Chunk, None, None]:
    distributed = import_extra("distributed", "dask")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        running = distributed.as_completed(loop=client.loop)
        firsts: dict[Any, int] = {}  # the first index in each future's chunk
        stack.callback(lambda: client.cancel(list(firsts)) if client.status == "running" else None)

        def submit(chunk: Chunk) -> None:
            # Inside a partial, Dask does not search the items for tasks of its own.
            future = client.submit(partial(run_chunk, function, chunk), pure=False)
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
                    outcomes = [(first, failure(first, error))] if len(chunk) == 1 else []
                    for pair in chunk if len(chunk) > 1 else ():
                        chunks.out[pair[0]] = [pair]
                        submit([pair])
                yield outcomes
