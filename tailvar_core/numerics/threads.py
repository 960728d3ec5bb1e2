"""Spreading rows over the cores, for compiled code that releases the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def over_rows(work: Callable[[slice], None], count: int, rows_at_once: int) -> None:
    """The slices do not depend on the number of cores, so neither do the results."""
    slices = [slice(first, first + rows_at_once) for first in range(0, count, rows_at_once)]
    if len(slices) == 1:
        return work(slices[0])
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        list(threads.map(work, slices))
    return None
