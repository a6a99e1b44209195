"""Running the paper's five examples."""

from collections.abc import Iterable
from pathlib import Path

from monoopt import import_extra
from problems._text import PathLike


def reproduce(
    folder: PathLike,
    *,
    examples: Iterable[int] = (1, 2, 3, 4, 5),
    quick: bool = False,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool = False,
) -> None:
    """Write the paper's figures as PNG, and their numbers as CSV, into `folder`.

    `quick` takes 10 starts and topologies in place of 500. It needs the ``plot`` extra.
    """
    from tqdm.auto import tqdm

    from problems.studies import _optimum, _yardstick
    from problems.studies._study import Study

    # Each example, with the steps that it adds to the progress bar.
    known = {
        1: (_optimum.example_1, 1),
        2: (_optimum.example_2, 1),
        3: (_yardstick.example_3, 2),
        4: (_yardstick.example_4, len(_yardstick.LINKS)),
        5: (_yardstick.example_5, len(_yardstick.MIN_RATES)),
    }
    chosen = list(dict.fromkeys(examples))
    if unknown := [number for number in chosen if number not in known]:
        raise ValueError(f"the paper has no example {unknown[0]}; choose from 1 to 5")
    import_extra("matplotlib", "plot")
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tqdm(total=sum(known[number][1] for number in chosen), disable=not progress) as bar:
        study = Study(Path(folder), quick, seed, n_jobs, bar)
        for number in chosen:
            bar.set_description(f"Example {number}")
            known[number][0](study)
