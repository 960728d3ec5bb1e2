"""The committed example workbooks are what their script builds, and hold the papers' figures."""

import io
import sys

import openpyxl
import pytest

from tests.support.data import ROOT

sys.path.insert(0, str(ROOT / "workbooks"))
from build import BUILDERS, build


def cells(source, data_only):
    book = openpyxl.load_workbook(source, data_only=data_only)
    found = ((f"{sheet.title}!{cell.coordinate}", cell.value) for sheet in book for row in sheet.rows for cell in row)
    return {address: getattr(value, "text", value) for address, value in found if value is not None}


@pytest.mark.parametrize("name", BUILDERS)
def test_up_to_date(name):
    built, committed = build(name), ROOT / "workbooks" / f"{name}.xlsx"
    for values_only in (False, True):
        stored, fresh = cells(committed, values_only), cells(io.BytesIO(built), values_only)
        close = {at: pytest.approx(v, rel=1e-3) if isinstance(v, float) else v for at, v in fresh.items()}
        assert stored == close, "run python workbooks/build.py"
    assert not [at for at, value in stored.items() if str(value).startswith("#")]


def test_the_papers_figures_are_stored():
    stored = cells(ROOT / "workbooks/paper_examples.xlsx", True)
    assert [stored[f"Kupiec!B{row}"] for row in (5, 6, 7)] == pytest.approx([3.3443, 0.2870, 8.207], abs=1e-3)
    assert [stored[f"Block minima!{c}10"] for c in "BCD"] == pytest.approx([0.0820, 0.0673, 0.0484], abs=1e-4)
    assert [stored[f"Peaks!{c}10"] for c in "BCD"] == pytest.approx([0.0789, 0.0928, 0.0664], abs=1e-4)
