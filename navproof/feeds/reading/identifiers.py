"""Naming the rows of a vendor's holdings: cash, derivatives, and blank or shared tickers."""

import re
import unicodedata

import numpy as np
import pandas as pd

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import VAGUE_IDS, identifier_type, words
from navproof.feeds.reading.data_rows import blank, cells_where
from navproof.feeds.reading.numbers import CURRENCY_CODES
from navproof.feeds.reading.sheet import Cell, Cells, as_text
from warehouse.errors import FileError
from warehouse.kinds import CASH

DERIVATIVE = " (derivative)"
"""Ends the identifier of a future, forward or swap, which has no listed security's price."""

_CODES = "|".join(sorted(CURRENCY_CODES))
_CASH_WORDS = r"cash|kasse|barmittel|bankguthaben|liquidit[aäà]t?|contanti|készpénz|pénzeszköz(ök)?"
_CASH_NAME = re.compile(
    rf"(({_CODES})[ _-])?({_CASH_WORDS})([ _(-]+({_CODES})\)?)?|cash (collateral|balance|"
    r"at bank).*|"
    r"cash ?(&|and|/|,) ?(cash )?(equivalents?|others?).*|others? ?(&|and|/) ?cash|"
    r"(net )?other (net )?assets.*|"
    r"net (receivables?|current assets).*|(triparty repo|treps)\b.*|"
    r"(canadian|australian|new zealand|hong kong|singapore) dollars?|"
    r"(swedish|danish|norwegian) kron[ae]r?|"
    r"u\.?s\.? dollars?|euro|(british )?pounds? sterling|swiss francs?|japanese yen",
    re.IGNORECASE,
)
_CURRENCY_NAME = re.compile(
    rf"{_CODES}|.*(dollar|euro|pound|sterling|franc|franken|yen|yuan|kron[ae]|forint|zloty|peso|rupee|"
    r"currency|számla|konto|conto|account|deposit|balance)s?",
    re.IGNORECASE,
)
_CASH_CLASS = re.compile(rf"({_CASH_WORDS})(?!.*deriva).*|currency|währung", re.IGNORECASE)
_MONEY_MARKET = re.compile(r"money market|geldmarkt|mercato monetario|pénzpiac", re.IGNORECASE)
_DERIVATIVE = re.compile(
    r"\b(futures?|forwards?|swaps?|options?|fx|termingeschäfte?|határidős)\b", re.I
)
_FUTURE = re.compile(
    r"\b(e-?mini|mini|fut|futr|futures?)\b.*"
    r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec) ?\d\d",
    re.IGNORECASE,
)


def texts(cells: Cells) -> Cells:
    """Cells as identifiers, with the empty string where there is none."""
    codes, distinct = pd.factorize(cells)
    found = np.array(
        [" ".join(unicodedata.normalize("NFKC", as_text(value)).split()) for value in distinct],
        dtype=object,
    )
    found[blank(np.asarray(distinct, dtype=object))] = ""
    return found[codes]


def is_cash_name(cell: Cell) -> bool:
    return cell != "EURO" and bool(_CASH_NAME.fullmatch(str(cell)))


def column_of(mapping: ColumnMap, role: str) -> Cells:
    places = mapping.roles.get(role)
    cells = mapping.table.cells
    return texts(cells[:, places[0]]) if places else np.full(len(cells), "", dtype=object)


def _names(mapping: ColumnMap) -> Cells:
    """From the first column that has one: cash has a description, but no issuer."""
    names = column_of(mapping, "name")
    for at in mapping.roles.get("name", [])[1:]:
        names = np.where(names == "", texts(mapping.table.cells[:, at]), names)
    return names


def _whole(pattern: re.Pattern[str], cells: Cells) -> np.ndarray:
    def test(cell: Cell) -> bool:
        return bool(pattern.fullmatch(str(cell)))

    return cells_where(cells, test)


def identify(mapping: ColumnMap, snapshots: Cells, terms: Cells, all_cash: bool) -> Cells:
    """Each row's security. `terms` are a bond's coupon and maturity, and empty for the rest."""
    table = mapping.table
    places = [mapping.columns["security"]] + [
        at for at in mapping.roles.get("security", []) if words(table.header[at]) not in VAGUE_IDS
    ]
    candidates = [texts(table.cells[:, at]) for at in dict.fromkeys(places)]
    name = _names(mapping)
    sector, kind = column_of(mapping, "sector"), column_of(mapping, "asset_class")
    ids, unique = np.full((2, len(name)), "", dtype=object)
    for at, other in zip(dict.fromkeys(places), candidates, strict=True):
        ids = np.where(ids == "", other, ids)
        if identifier_type(table.header[at]) != "ticker" and at not in mapping.roles.get(
            "name", []
        ):
            unique = np.where(unique == "", other, unique)
    ids = np.where(ids == "", name, ids)
    derivative = cells_where(kind, lambda cell: bool(_DERIVATIVE.search(str(cell))))
    derivative |= (kind == "") & cells_where(name, lambda cell: bool(_FUTURE.search(str(cell))))
    cash_sector = cells_where(
        sector, lambda cell: bool(re.match(_CASH_WORDS, str(cell), re.IGNORECASE))
    )
    cash = ~derivative & (
        all_cash
        | _whole(_CASH_CLASS, kind)
        | (cash_sector & (_whole(_MONEY_MARKET, kind) | (kind == "")))
        | _whole(_CASH_NAME, name)
        | (pd.Index(ids).isin(list(CURRENCY_CODES)) & _whole(_CURRENCY_NAME, name))
        | ((name == "") & cells_where(ids, is_cash_name))
    )
    # An issuer's bonds share its ticker and its name.
    bond = (terms != "") & ~cash & ~derivative & (ids != "")
    ids[bond] = np.where(unique == "", ids + " " + terms, unique)[bond]
    # Pathward's ticker is CASH; a company that has it must not be taken for money.
    company = (
        (ids == CASH)
        & ~cash
        & cells_where(name, lambda c: bool(re.search(r"\b(inc|corp|financial)", str(c), re.I)))
    )
    ids = np.where(cash, CASH, np.where(derivative & (ids != ""), ids + DERIVATIVE, ids))
    if (unnamed := ids == "").any():
        raise FileError(
            "this row has a weight or a value, but no security or name.",
            int(table.lines[unnamed][0]),
            table.header[places[0]],
        )
    apart = company | (_shared(ids, snapshots, name, candidates[1:]) & (ids != CASH) & ~derivative)
    second = candidates[1] if len(candidates) > 1 else name
    ids[apart] = ids[apart] + " (" + np.where(name == "", second, name)[apart] + ")"
    return ids


def _shared(ids: Cells, snapshots: Cells, names: Cells, others: list[Cells]) -> np.ndarray:
    """The rows of tickers that stand for different companies within one snapshot."""
    rows = pd.DataFrame({"snapshot": snapshots, "id": ids})
    repeated = rows.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return repeated
    company = np.array([words(name).replace(" ", "") for name in names[repeated]], dtype=object)
    for other in reversed(others):
        company = other[repeated] if (other[repeated] != "").all() else company
    rows = rows[repeated].assign(company=company)[company != ""]
    counts = rows.groupby(["snapshot", "id"])["company"].nunique()
    return pd.Index(ids).isin(counts[counts > 1].index.get_level_values("id"))
