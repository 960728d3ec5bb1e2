"""Native Excel charts. Each series reads cells on the report's own sheet, so the sheet copies cleanly."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tailvar_core.reports.document import DATE, Chart, Data, Series

NAVY, GREY, FONT = "#1F3A5F", "#5F6B7A", "Calibri"
_COLOURS = {"main": NAVY, "accent": "#E08A1E", "alert": "#C62828", "soft": "#9DB4CE"}
_PALETTE = (NAVY, "#E08A1E", "#2E8B74", "#C62828", "#7B5EA7", "#5BA3D9")
# Writes a column and gives XlsxWriter's references to its header and its values.
Store = Callable[[Data], tuple[list[Any], list[Any]]]


def _look(series: Series) -> dict[str, Any]:
    colour = _PALETTE[series.colour % len(_PALETTE)] if isinstance(series.colour, int) else _COLOURS[series.colour]
    if series.style == "bars":
        return {"fill": {"color": colour}, "border": {"none": True}, "gap": 12, "overlap": 100}
    if series.style in ("line", "thin"):
        return {
            "line": {"color": colour, "width": 1.75 if series.style == "line" else 0.75},
            "marker": {"type": "none"},
        }
    marker = {
        "type": "circle",
        "size": 7 if series.style == "mark" else 3,
        "fill": {"color": colour},
        "border": {"color": colour},
    }
    return {"line": {"none": True}, "marker": marker}


def _range(values: list[Any]) -> dict[str, float]:
    """Round limits that hug the data; left alone, Excel often starts an axis at zero."""
    found = np.concatenate([np.asarray(part, dtype=float) for part in values])
    found = found[np.isfinite(found)]
    if not len(found) or np.ptp(found) <= 1e-9 * np.abs(found).max():
        return {}
    rough = float(np.ptp(found)) / 6
    power = 10 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    return {
        "min": math.floor(found.min() / step) * step,
        "max": math.ceil(found.max() / step - 1e-9) * step,
        "major_unit": step,
    }


def _axis(title: str, number_format: str, grid: bool) -> dict[str, Any]:
    font = {"name": FONT, "size": 9, "color": GREY, "bold": False}
    return {
        "name": title,
        "name_font": font,
        "num_font": font | {"rotation": 0},
        "num_format": number_format,
        "label_position": "low",
        "line": {"color": "#C5CCD6"},
        "major_tick_mark": "none",
        "major_gridlines": {"visible": grid, "line": {"color": "#E8ECF1"}},
    }


def build_chart(workbook: Any, chart: Chart, store: Store, width: int, height: int) -> Any:
    kind = {"xy": "scatter", "columns": "column", "bars": "bar"}[chart.kind]
    native = workbook.add_chart(
        {"type": kind, "subtype": "straight_with_markers"} if kind == "scatter" else {"type": kind}
    )
    overlay = None
    shared = store(Data(chart.x_title, chart.x, chart.x_format))[1]
    shown = [series for series in chart.series if np.isfinite(np.asarray(series.y, dtype=float)).any()]
    for series in shown:
        categories = shared if series.x is None else store(Data(chart.x_title, series.x, chart.x_format))[1]
        header, values = store(Data(series.name, series.y, chart.y_format))
        target = native
        if chart.kind == "columns" and series.style != "bars":
            target = overlay = overlay or workbook.add_chart({"type": "line"})
        target.add_series({"name": header, "categories": categories, "values": values, **_look(series)})
    if overlay:
        native.combine(overlay)
    across, up = _axis(chart.x_title, chart.x_format, False), _axis(chart.y_title, chart.y_format, True)
    if chart.kind == "xy":
        up |= _range([series.y for series in shown])
        xs = [chart.x if series.x is None else series.x for series in shown]
        first, last = (float(edge(np.concatenate(xs))) for edge in (np.min, np.max))
        across |= (
            {"min": first, "max": last + 1, "major_unit": max(round((last - first) / 6), 1)}
            if chart.x_format == DATE
            else _range(xs)
        )
    elif chart.kind == "columns":
        across["num_font"]["rotation"] = -45
        across["interval_unit"] = max(len(chart.x) // (width // 45), 1)
    # XlsxWriter names a bar chart's axes by where they are drawn.
    native.set_x_axis(up | {"label_position": "high"} if kind == "bar" else across)
    native.set_y_axis(across | {"reverse": True, "name": None, "interval_unit": 1} if kind == "bar" else up)
    native.set_title({"name": chart.title, "name_font": {"name": FONT, "size": 11, "color": NAVY, "bold": True}})
    native.set_legend({"position": "bottom", "font": {"name": FONT, "size": 9}} if len(shown) > 1 else {"none": True})
    native.set_chartarea({"border": {"color": "#DDE3EA"}})
    native.set_size({"width": width, "height": height})
    return native
