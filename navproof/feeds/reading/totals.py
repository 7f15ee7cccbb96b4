"""Rows that sum other rows. A label alone does not show one: a company may be called Total."""

import re

import numpy as np
from numpy.typing import NDArray

from navproof.feeds.reading.column_names import words
from navproof.feeds.reading.sheet import Cell
from warehouse.series import Floats

_TOTAL = (
    "grand total|sub ?totals?|totals?|sum|summe|gesamt|gesamtsumme|insgesamt|zwischensumme|totale|"
    "subtotale|osszesen|osszeg|mindosszesen|net assets|average|durchschnitt|atlag|count"
)
_BARE = re.compile(
    rf"((fund|portfolio|account) )?({_TOTAL})( (net assets|assets|holdings|portfolio|investments|"
    r"fund))?"
    r"|net asset value|nav( per share)?|(shares|units) outstanding|fondsvermogen|patrimonio netto"
    r"|netto eszkozertek|umlaufende anteile"
)
_LABELLED = re.compile(rf"({_TOTAL}) .*|.* ({_TOTAL})")


def is_total(cell: Cell) -> bool:
    """Whether a cell is only a word for a total. In capitals, SUM and NAV are tickers."""
    return (
        isinstance(cell, str)
        and cell not in ("SUM", "NAV")
        and bool(_BARE.fullmatch(words(cell[:99])))
    )


def may_be_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_LABELLED.fullmatch(words(cell[:99])))


def subtotals(
    amounts: Floats, labelled: NDArray[np.bool_], unnamed: NDArray[np.bool_], exact: bool
) -> NDArray[np.bool_]:
    """The rows whose amount is that of the rows just before them, or that they head.

    A `labelled` row may sum one row. An `unnamed` one, which has no identifier, must sum several,
    and counts only where amounts are `exact`: rounded weights add up like that by chance.
    """
    found = np.zeros(len(amounts), dtype=bool)
    for at in np.flatnonzero(labelled | (unnamed & exact)).tolist():
        before, after = amounts[:at][~found[:at]][::-1][:20_000], amounts[at + 1 : at + 20_000]
        for run in (before, after) if exact else (before,):
            sums = np.cumsum(run)[0 if labelled[at] else 1 :]
            close = np.isclose(sums, amounts[at], rtol=1e-7 if exact else 0.005, atol=0)
            found[at] |= bool(amounts[at] and close.any())
    return found
