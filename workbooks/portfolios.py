"""A share portfolio and a book of TES bonds. All prices, yields and positions are made up."""

import datetime as dt
from typing import Any

import numpy as np
from sheets import DATE, MONEY, Sheet

_DAYS = 750
_DATES = np.busday_offset("2023-01-02", np.arange(_DAYS)).tolist()
_SHARES = {
    "Oil": (400_000, 1.3),
    "Bank": (300_000, 1.0),
    "Power": (200_000, 0.6),
    "Cement": (150_000, 0.9),
    "Airline": (-100_000, 1.4),
}
# name: (face value, coupon, maturity, currency, first yield)
_BONDS = {
    "TES 2027": (4_000_000_000, 0.0575, dt.date(2027, 11, 3), "COP", 9.0),
    "TES 2028": (-1_500_000_000, 0.06, dt.date(2028, 4, 28), "COP", 9.3),
    "TES 2032": (3_000_000_000, 0.07, dt.date(2032, 6, 30), "COP", 10.1),
    "TES 2042": (-1_000_000_000, 0.0925, dt.date(2042, 5, 28), "COP", 10.9),
    "UVR 2033": (2_000_000_000, 0.03, dt.date(2033, 3, 25), "UVR", 4.8),
}


def _moves(loadings: list[float], own: float, seed: int) -> np.ndarray:
    """A common factor whose volatility clusters, and fat-tailed noise."""
    generator = np.random.default_rng(seed)
    factor, variance = np.empty(_DAYS), 1.0
    for day, shock in enumerate(generator.standard_t(6, _DAYS) / 1.5**0.5):
        factor[day] = variance**0.5 * shock
        variance = 0.03 + 0.1 * factor[day] ** 2 + 0.87 * variance
    return np.outer(factor, loadings) + own * generator.standard_t(5, (_DAYS, len(loadings)))


def _history(workbook: Any, name: str, columns: list[str], values: np.ndarray, number_format: str) -> str:
    sheet = Sheet(workbook, name, [12] * (len(columns) + 1))
    sheet.row(1, ["Date", *columns], look="header")
    sheet.column("A2", _DATES, DATE)
    for letter, column in zip("BCDEF", values.T):
        sheet.column(f"{letter}2", [None if np.isnan(value) else value for value in column.tolist()], number_format)
    sheet.put("H1", "Made-up data", look="hint")
    return f"{name}!$A$1:$F${_DAYS + 1}"


def _by_covariance(sheet: Sheet, first: int, call: str, options: str = "") -> None:
    """`call` has {method} and {options} fields."""
    sheet.row(first, ["Covariance", "Diversified VaR", "Simple VaR", "Benefit", "Diversified VaR, t"], look="header")
    for row, model in enumerate(("sample", "ewma", "ogarch", "robust"), first + 1):
        diversified, simple, student = (
            "=" + call.format(method=method, options=f'"{options}{more}covariance="&A{row}')
            for method, more in (("NORMAL", ""), ("NORMAL", "diversified=false; "), ("T", ""))
        )
        sheet.row(row, [model, diversified, simple, f"=C{row}-B{row}", student], MONEY)


def build_shares(workbook: Any) -> None:
    sheet = Sheet(
        workbook,
        "Portfolio",
        (26, *[17] * 5),
        "Share portfolio",
        "Made-up data. For the full report, select a cell of the Prices sheet and press Portfolio.",
    )
    prices = _history(
        workbook,
        "Prices",
        list(_SHARES),
        np.round(100 * np.exp(0.01 * _moves([beta for _, beta in _SHARES.values()], 0.8, 1).cumsum(axis=0)), 2),
        "0.00",
    )
    sheet.row(4, ["Asset", "Position"], look="header")
    sheet.column("A5", list(_SHARES))
    sheet.column("B5", [position for position, _ in _SHARES.values()], MONEY, "input")
    sheet.put("A11", "Confidence")
    sheet.put("B11", 0.99, "0.0%", "input")
    arguments = f"{prices},$A$5:$B$9,$B$11"
    _by_covariance(sheet, 13, f'TAIL_PORTFOLIO_VAR({arguments},"{{method}}",{{options}})', "input=prices; ")
    sheet.put("A19", "Where the risk comes from", look="section")
    sheet.table(20, f'=TAIL_COMPONENT_VAR({arguments},"NORMAL","input=prices")', (6, 6), "#,##0.000")
    sheet.put("A27", "Stress", look="section")
    sheet.table(28, f'=TAIL_STRESS({prices},$A$5:$B$9,"all=-5%; Oil=-20%","input=prices")', (16, 4), MONEY)


def build_bonds(workbook: Any) -> None:
    risk = Sheet(
        workbook,
        "Risk",
        (20, *[18] * 4),
        "Book of TES bonds",
        "Made-up data. For the full report, select a cell of the Bonds sheet and press Bonds.",
    )
    bonds = Sheet(workbook, "Bonds", (14, *[16] * 7))
    yields = np.round(
        [bond[4] for bond in _BONDS.values()] + 0.05 * _moves([0.8, 0.9, 1.1, 1.2, 0.5], 0.25, 2).cumsum(axis=0), 3
    )
    yields[5:-5:17, 3] = np.nan  # the long bond does not trade every day
    history = _history(workbook, "Yields", list(_BONDS), yields, "0.000")
    bonds.row(1, ["Bond", "Face", "Coupon", "Maturity", "Currency", "Yield", "Value", "Duration"], look="header")
    for row, (letter, (name, bond)) in enumerate(zip("BCDEF", _BONDS.items()), 2):
        bonds.put(f"A{row}", name)
        for column, value, number_format in zip("BCDE", bond, (MONEY, "0.00%", DATE, "General")):
            bonds.put(f"{column}{row}", value, number_format, "input")
        terms = f"Risk!$B$4,D{row},C{row},F{row}"
        accrued = f"100*C{row}*(Risk!$B$4-EDATE(D{row},-12*ROUNDUP(YEARFRAC(Risk!$B$4,D{row},1),0)))/365"
        bonds.put(f"F{row}", f"=Yields!{letter}{_DAYS + 1}/100", "0.000%")
        bonds.put(f"G{row}", f"=B{row}*(PRICE({terms},100,1,1)+{accrued})/100", MONEY)
        bonds.put(f"H{row}", f"=MDURATION({terms},1,1)", "0.000")
    risk.row(4, ["Settlement", f"=Yields!A{_DAYS + 1}"], DATE)
    risk.put("A5", "Confidence")
    risk.put("B5", 0.99, "0.0%", "input")
    book = "Bonds!$G$2:$G$6,Bonds!$H$2:$H$6"
    _by_covariance(risk, 7, f'TAIL_BOND_VAR({history},{book},$B$5,"{{method}}",{{options}})')
    risk.put("A13", "SFC standard model", look="section")
    risk.table(14, f"=TAIL_SFC_VAR({book},Bonds!$E$2:$E$6)", (5, 2), MONEY)
