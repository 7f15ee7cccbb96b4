"""Which columns hold payouts, and what they come to."""

import numpy as np

from navproof.feeds.reading.column_names import words
from navproof.feeds.reading.column_roles import ColumnRoles
from navproof.feeds.reading.sheet import as_text
from warehouse.series import Floats

_AMOUNTS = ("amount", "cash amount", "amount per share", "cash", "betrag", "importo", "osszeg")


def payout_columns(roles: ColumnRoles, ours: str, alone: bool) -> list[int]:
    """The parts of a payout. In a file of payouts `alone`, Amount is a name for one."""
    header = roles.table.header
    if ours in roles.chosen:
        return [roles.chosen[ours]]
    places = roles.places("payout")
    if alone and not places:
        places = [at for at, name in enumerate(header) if words(name) in _AMOUNTS]
    if totals := [at for at in places if "total" in words(header[at]).split()]:
        places = totals
    paid = [at for at in places if _has_amounts(roles, at)]
    # One payout before and after tax, or in two currencies, is not two.
    names = [
        " ".join(w for w in words(header[at]).split() if w not in ("gross", "net")) for at in paid
    ]
    if len(set(names)) < len(names) or len(set(totals) & set(paid)) > 1:
        raise roles.which(ours, paid)
    return paid or places[:1]


def _has_amounts(roles: ColumnRoles, at: int) -> bool:
    return any(set(as_text(cell)) & set("123456789") for cell in roles.table.cells[:, at])


def summed(parts: list[Floats]) -> Floats:
    """The parts added up, unless one of them is the sum of the others. NaN where all are blank."""
    amounts = np.nan_to_num(parts)
    total: Floats = amounts.sum(axis=0)
    for part in amounts if len(parts) > 1 else ():
        if np.allclose(2 * part, total, rtol=1e-3, atol=0):
            total = part
            break
    return np.where(np.isnan(parts).all(axis=0), np.nan, total)
