"""Finding the numbers in a table as people save it, without dropping or inventing a link."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from problems.files._decoding import is_number, to_number
from problems.files._variable import Variable

#: A line number, and the cells on that line.
Row: TypeAlias = tuple[int, list[str]]
_INDEX_NAMES = {"index", "id", "#", "no", "network", "instance", "sample"}
_MISSING = {"na", "n/a", "#n/a", "null", "none", "-", "?"}


def _is_count(values: Sequence[float]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ...: an index, such as pandas writes."""
    return len(values) > 1 and any(list(values) == list(range(s, s + len(values))) for s in (0, 1))


def is_default_header(values: Sequence[float]) -> bool:
    """Whether a row above one instance a row is pandas' 0, 1, 2, 3, ... and cannot be data."""
    return len(values) > 3 and list(values) == list(range(len(values)))


def read_table(rows: list[Row], square: bool) -> Variable:
    """Return the block of numbers, without titles, a header row, a label column or a footnote."""
    rows = [(line, _trimmed(cells)) for line, cells in rows]
    rows = [
        row
        for row in rows
        if row[1] and not all(set(c) <= set("-:=") and len(c) > 1 for c in row[1])
    ]
    numeric = [cells for _, cells in rows if _numbers(cells) >= max(1, len(cells) / 2)]
    if not numeric:
        raise ValueError("it holds no table of numbers")
    width = max(Counter(map(len, numeric)).items(), key=lambda pair: (pair[1], pair[0]))[0]
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in numeric)
    header: list[str] = []
    while len(rows) > 1 and _is_heading(rows[0], width, margin):
        header = rows.pop(0)[1]
    while width - margin > 1 and sum(map(bool, rows[-1][1])) == 1 and not _numbers(rows[-1][1]):
        rows.pop()
    if len(rows) > 1 and _is_numbered_header(rows, width, margin, square):
        header = rows.pop(0)[1]
    for line, cells in rows:
        if len(cells) != width:
            column = min(len(cells), width) + 1
            fault = "is empty" if len(cells) < width else "is one too many"
            raise ValueError(
                f"line {line}, column {column} {fault}: this row has {len(cells)} cells, and the "
                f"others have {width}"
            )
    names, last = ([cells[column] for _, cells in rows] for column in (margin, -1))
    if width - margin > 1 and _are_names(last) and len(rows) > 1:  # notes, or labels on the right
        width, header = width - 1, header[: width - 1]
    skip = margin + _is_label_column(names, header[margin:], width - margin, square)
    table = np.array([[_value(line, cells, c) for c in range(skip, width)] for line, cells in rows])
    if square and table.shape[0] != table.shape[1]:
        raise ValueError(
            f"lines {rows[0][0]} to {rows[-1][0]} hold {table.shape[0]} rows of {table.shape[1]} "
            "numbers, but a gain matrix is square; if each row is a whole matrix, use --flattened"
        )
    across = header[-table.shape[1] :] if sum(map(bool, header)) >= table.shape[1] > 1 else []
    if square and across and len(header) > width:
        raise ValueError(f"the header names more links than the {len(table)} that have numbers")
    labels = _labels(names if skip > margin else [], across) if square else None
    return Variable(table.shape, lambda: table, labels=labels)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _counts(cells: Sequence[str]) -> bool:
    return _numbers(cells) == len(cells) and _is_count([to_number(cell) for cell in cells])


def _are_names(cells: Sequence[str]) -> bool:
    return not _numbers(cells) and not any(cell.casefold() in _MISSING for cell in cells)


def _is_heading(row: Row, width: int, margin: int) -> bool:
    """Whether a row above the numbers is a title or a header, and not a damaged row of them."""
    line, cells = row
    filled = [cell for cell in cells if cell]
    if filled[-1].endswith("*") and is_number(filled[0].rstrip("* ")):
        raise ValueError(f"line {line} is a common factor; multiply it in, or save as .mat")
    if len(cells) == width and len(filled) >= width - margin - 1:
        words = [word for word in filled if not word.isdigit()]
        return _are_names(words) and (words == filled or len(words) >= max(2, len(filled) / 2))
    return _numbers(filled) <= len(filled) / 2 and not is_number(filled[0])


def _is_numbered_header(rows: list[Row], width: int, margin: int, square: bool) -> bool:
    line, first = rows[0][0], rows[0][1][margin:]
    down = [cells[margin] if len(cells) > margin else "" for _, cells in rows[1:]]
    if not first:
        return False
    if is_number(first[0]):
        if square and len(rows) == len(first) > 2 and _counts(first) and _counts([first[0], *down]):
            raise ValueError(
                f"line {line} and the first column count up, so they could be gains or labels; "
                "empty the corner cell if they are labels"
            )
        if square:
            return _counts(first) and len(down) == len(first)
        return _counts(first) and is_default_header([to_number(cell) for cell in first])
    fits = len(down) == width - margin - 1
    if square:
        return (
            fits
            and (_counts(first[1:]) or first[1:] == down)
            and (_are_names(down) or all(map(str.isdigit, down)))
        )
    return _counts(first[1:])


def _is_label_column(names: list[str], header: list[str], width: int, square: bool) -> bool:
    if width > 1 and _are_names(names) and all(names):
        return True
    if square:
        return width == len(names) + 1 and (
            _counts(names)
            or names == header[1:]
            or (len(header) == width and all(map(str.isdigit, names)) and _counts(header[1:]))
        )
    return bool(header) and (
        not header[0] or (_counts(names) and header[0].casefold() in _INDEX_NAMES)
    )


def _value(line: int, cells: list[str], column: int) -> float:
    cell = cells[column]
    if not is_number(cell) or math.isnan(value := to_number(cell)):
        fault = f"holds {cell[:30]!r}, which is not a number" if cell else "is empty"
        raise ValueError(f"line {line}, column {column + 1} {fault}")
    return value


def _labels(down: list[str], across: list[str]) -> tuple[str, ...] | None:
    if down != across and sorted(down) == sorted(across):
        raise ValueError(
            "the rows and the columns list the links in different orders, so the diagonal is not "
            "the direct gains; sort both the same way"
        )
    labels = down or across
    return tuple(labels) if labels and not _counts(labels) else None
