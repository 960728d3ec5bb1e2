"""Small tables with a row per thing: positions, bonds, shocks, liquidity scores."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailvar_core.errors import TailVarError, listing
from tailvar_core.inputs.decimals import decide_mark, evidence
from tailvar_core.inputs.grid import as_grid, clean_cell, is_missing
from tailvar_core.language import tr
from tailvar_core.spelling import Readings, fold, readings


def clean_rows(data: Any) -> list[list[Any]]:
    """The cleaned cells, without empty rows or columns."""
    rows = [[clean_cell(cell) for cell in row] for row in as_grid(data).rows]
    used = [at for at, column in enumerate(zip(*rows)) if any(cell is not None for cell in column)]
    return [[row[at] for at in used] for row in rows if any(cell is not None for cell in row)]


def is_label(cell: object) -> bool:
    return isinstance(cell, str) and not cell.startswith("#") and readings(cell) is None


def numbers_of(cells: Sequence[Any], what: str, decimal: str | None = None, context: Sequence[Any] = ()) -> np.ndarray:
    """Cells that must all be numbers. `context` holds other cells of the table, which may show its decimal mark."""

    def read(cell: Any) -> Any:
        return readings(cell) or cell if isinstance(cell, str) else cell

    parsed = [read(cell) for cell in cells]
    elsewhere = evidence([read(cell) for cell in context])
    mark = decimal or decide_mark(parsed, cells, range(1, len(cells) + 1), elsewhere, english=False)[0]
    values = [getattr(cell, mark) if type(cell) is Readings else cell for cell in parsed]
    for index, value in enumerate(values):
        if type(value) is not float or not np.isfinite(value):
            shown = tr("a blank") if cells[index] is None else f'"{str(cells[index])[:40]}"'
            raise TailVarError(
                tr(
                    "{what}: entry {number} is {shown}, and it must be a number. Correct it.",
                    what=what,
                    number=index + 1,
                    shown=shown,
                )
            )
    return np.array(values, dtype=float)


def named_numbers(data: Any, what: str, decimal: str | None = None) -> tuple[list[str] | None, np.ndarray]:
    """A row or column of numbers, with names beside or above them if there are any. "A=1; B=2" works too."""
    if isinstance(data, str) and "=" in data:
        data = [part.rsplit("=", 1) for part in data.split(";") if part.strip()]
    elif isinstance(data, Mapping):
        data = [[str(name), value] for name, value in data.items()]
    rows = _without_outer_blanks(data)
    if not rows:
        raise TailVarError(tr("{what}: the range is empty. Select the cells that hold them.", what=what))
    across = len(rows) == 1 and not (len(rows[0]) == 2 and is_label(rows[0][0]))
    if across or (
        len(rows) == 2
        and len(rows[0]) > 1
        and all(map(is_label, rows[0]))
        and not any(map(is_label, rows[1][1:] if len(rows[1]) > 2 else rows[1]))
    ):
        rows = [list(column) for column in zip(*rows)]
    if len(rows) > 1 and is_label(rows[0][-1]) and not is_missing(rows[0][-1]):
        rows = rows[1:]
    if len(rows[0]) == 1:
        return None, numbers_of([row[0] for row in rows], what, decimal)
    if len(rows[0]) > 2 or not any(is_label(row[0]) for row in rows):
        raise TailVarError(
            tr("{what}: give one row or column of numbers, or two columns with the name and the number.", what=what)
        )
    rows = [row for row in rows if row != [None, None]]
    return [label_text(row[0]) for row in rows], numbers_of([row[1] for row in rows], what, decimal)


def _without_outer_blanks(data: Any) -> list[list[Any]]:
    """A blank among the numbers stays, to be refused: skipping it would pair the rest with the wrong assets."""
    rows = [[clean_cell(cell) for cell in row] for row in as_grid(data).rows]
    for _ in range(2):
        filled = [at for at, row in enumerate(rows) if any(cell is not None for cell in row)]
        rows = [list(column) for column in zip(*rows[filled[0] : filled[-1] + 1])] if filled else []
    return rows


def label_text(cell: object) -> str:
    return "" if cell is None else str(cell).removesuffix(".0")


def match_names(names: Sequence[str], available: Sequence[str], what: str) -> list[int]:
    """The position in `available` of each name."""
    keys = [fold(name) for name in available]
    for name in names:
        if keys.count(fold(name)) > 1:
            raise TailVarError(tr('Several columns are called "{name}". Give each its own name.', name=name))
    unknown = [name for name in names if fold(name) not in keys]
    if unknown:
        raise TailVarError(
            tr(
                "{what}: {unknown} cannot be matched. The names on the other side are: {available}. Make the names agree.",
                what=what,
                unknown=listing(unknown),
                available=listing(available, 40),
            )
        )
    return [keys.index(fold(name)) for name in names]


def same_order(names: Sequence[str] | None, others: Sequence[str] | None, what: str) -> list[int] | slice:
    """The index that puts a second list in the order of the first, by name if both have names."""
    return match_names(names, others, what) if names and others and list(names) != list(others) else slice(None)


def columns_by_header(data: Any, headers: Mapping[str, str]) -> dict[str, list[Any]]:
    """A table's columns under our own keys. `headers` maps each key to a pattern for its header; earlier keys pick first."""
    rows = clean_rows(data)

    def found_in(row: list[Any]) -> dict[str, int]:
        found: dict[str, int] = {}
        for key, pattern in headers.items():
            for at, cell in enumerate(row):
                if at not in found.values() and isinstance(cell, str) and re.search(pattern, fold(cell)):
                    found[key] = at
                    break
        return found

    start = max(range(min(len(rows), 10)), key=lambda at: len(found_in(rows[at])), default=None)
    if start is None:
        return {}
    return {key: [row[at] for row in rows[start + 1 :]] for key, at in found_in(rows[start]).items()}
