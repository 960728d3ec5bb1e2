"""Excel's worksheet functions, each for all trials at once."""

from tailvar_core.simulation.formulas.functions import (
    aggregates,
    criteria,
    dates,
    finance,
    logic,
    lookup,
    maths,
    probability,
    references,
    text,
)
from tailvar_core.simulation.formulas.functions.registry import FUNCTIONS

__all__ = [
    "FUNCTIONS",
    "aggregates",
    "criteria",
    "dates",
    "finance",
    "logic",
    "lookup",
    "maths",
    "probability",
    "references",
    "text",
]
