"""Which identifiers stand for one security, by the ISINs, CUSIPs and SEDOLs that files give."""

from collections import defaultdict
from collections.abc import Collection, Iterable

_NATIONAL = {"US": ("cusip", 2), "CA": ("cusip", 2), "GB": ("sedol", 4), "IE": ("sedol", 4)}
"""The number inside an ISIN of these countries, and where it starts."""


def _codes(kind: str, value: str) -> list[tuple[str, str]]:
    # Spreadsheets drop leading zeros.
    value = value.upper().zfill({"cusip": 9, "sedol": 7}.get(kind, 0))
    inner, start = _NATIONAL.get(value[:2], ("", 0)) if kind == "isin" else ("", 0)
    return [(kind, value), *([(inner, value[start:-1])] if inner and len(value) == 12 else [])]


def inferred_aliases(
    stated: Iterable[tuple[str, str, str]], names: Collection[str], priced: Collection[str]
) -> dict[str, str]:
    """From (security, kind, value), in the order of loading. `names` are all that are in use.

    Each security goes by a name that has prices, or else by its first. Two that both have prices
    are two listings, and names that lead to two ISINs are two companies: those stay apart.
    """
    parent: dict[str, str] = {}

    def root(name: str) -> str:
        while parent.setdefault(name, name) != name:
            name = parent[name]
        return name

    isins: dict[str, set[str]] = defaultdict(set)
    tickers: dict[str, set[str]] = defaultdict(set)
    for security, kind, value in stated:
        if kind == "ticker":
            tickers[value].add(security)
        elif len(value) > 5 and value.strip("0"):
            for _, code in _codes(kind, value):
                first = root(security)
                parent[root(code)] = first
            isins[security] |= {value} if kind == "isin" else set()
    for ticker, securities in tickers.items():
        if len({root(each) for each in securities}) == 1:
            parent[root(ticker)] = root(next(iter(securities)))
    groups = defaultdict(list)
    for name in (name for name in parent if name in names):
        groups[root(name)].append(name)
    aliases: dict[str, str] = {}
    for members in groups.values():
        if len(set().union(*(isins.get(name, ()) for name in members))) <= 1:
            chosen = next((name for name in members if name in priced), members[0])
            aliases |= {name: chosen for name in members if name != chosen and name not in priced}
    return aliases
