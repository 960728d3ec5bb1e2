"""The real chain on a Windows Python under Wine. `.ci/windows-python` builds that Python."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.data import ROOT, index_prices, nasdaq_returns, need, write_book


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def test_install_formulas_a_crash_and_a_report(tmp_path):
    source = os.environ.get("TAILVAR_WINDOWS_PYTHON")
    need(source and shutil.which("wine"), "Wine and the folder named by TAILVAR_WINDOWS_PYTHON")
    home = tmp_path / "José Muñoz" / "Tail VaR"
    packages = home / "Lib" / "site-packages"
    shutil.copytree(source, home, ignore=shutil.ignore_patterns("site-packages"))
    packages.mkdir(parents=True)
    for entry in (Path(source) / "Lib" / "site-packages").iterdir():
        (packages / entry.name).symlink_to(entry)
    for package in ("tailvar_core", "xlwings_udfs", "tests"):
        shutil.copytree(ROOT / package, packages / package, ignore=shutil.ignore_patterns("__pycache__"))
    returns, days = nasdaq_returns(1166).tolist(), index_prices()[0][-1166:].tolist()
    rows = [["Date", "Return", "Broken"], *([day, value, value] for day, value in zip(days, returns))]
    (tmp_path / "books").mkdir()
    book = write_book(tmp_path / "books" / "book.xlsx", {"Data": rows, "Calls": [["=TAIL_VAR(Data!C:C)"]]})
    wine = {
        "WINEPREFIX": str(tmp_path / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=d",
        "LC_ALL": "C.UTF-8",
    }
    command = ["wine", str(home / "python.exe"), "-m", "tests.excel.under_wine", windows_path(book)]
    try:
        # Wine's Python needs pipes, not files, as its standard streams.
        done = subprocess.run(
            command, env=os.environ | wine, cwd=tmp_path, input=b"", capture_output=True, timeout=1500
        )
    finally:
        subprocess.run(["wineserver", "-k"], env=os.environ | wine)
    assert book.with_suffix(".json").exists(), done.stderr.decode(errors="replace")
    found = json.loads(book.with_suffix(".json").read_text())

    assert found["install"]["addin"].endswith(r"Microsoft\Excel\XLSTART\tailvar.xlam")
    # This Python has neither Excel nor the two packages whose binaries Wine cannot load.
    problems = {check["check"]: check["detail"] for check in found["doctor"]["checks"] if not check["ok"]}
    assert set(problems) == {"packages", "excel"}, problems
    assert "python_calamine, formualizer." in problems["packages"]
    assert found["var"] == found["after_crash"] == pytest.approx(0.017662454255, rel=1e-4)  # R evd
    assert found["dated"] == pytest.approx(0.016797892077, rel=1e-9)  # R PerformanceAnalytics
    assert found["garch"] == pytest.approx(0.060676023381, rel=0.015)  # R fGarch and evd
    assert found["table"][0] == ["statistic", pytest.approx(8.207, abs=1e-3)]
    assert found["error"] == "Error 2015"
    # pywin32, which stands in for VBA here, sends every error value under one code of its own.
    assert found["why"].startswith("Row 8 (Broken) holds the error #UNKNOWN!")
    assert found["restarted"] and found["library"]
    assert (found["messages"], found["sheets"][-1]) == ([], "Tail report")
    assert "should stay under 1.77%" in found["answer"]
    assert found["uninstall"]["removed"] == found["install"]["addin"]
