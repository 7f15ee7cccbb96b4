"""Which kind of file a table is, from its columns, its titles and its rule."""

import pandas as pd

from navproof.feeds.reading.column_names import FIGURES, VAGUE_IDS, level_basis, role_of, words
from navproof.feeds.reading.column_roles import ColumnRoles, quoted_list
from navproof.feeds.reading.numbers import CURRENCY_CODES
from navproof.feeds.reading.titles import TitleFacts
from navproof.feeds.reading.wide_tables import tenor_years
from navproof.workspace.sources import Source
from warehouse.errors import Ask, NotATable
from warehouse.kinds import KINDS

_LEVEL_KINDS = {"fund": "navs", "index": "index_levels", "security": "prices", "series": "rates"}
_EVENT_KINDS = {"fund": "distributions", "security": "dividends"}
_RETURN_KINDS = {
    "fund": "fund_returns",
    "index": "index_returns",
    "security": "security_returns",
    "series": "rates",
}
_AMOUNTS = {"weight", "market_value", "portfolio_weight", "benchmark_weight"}

_SEGMENTS = {"segment", "sector", "asset_class"}


def detect_kind(roles: ColumnRoles, rule: Source, stated: TitleFacts) -> str:
    owners = _owners(roles, rule, stated)
    if kind := rule.kind or _kind(roles, rule, stated, owners) or stated.kind:
        if not rule.kind and (rivals := _rival_kinds(kind, roles, stated, owners)):
            raise NotATable(
                f"this may be {' or '.join(rivals)}, and nothing says which.",
                roles.table.header_line,
                settle=[Ask("kind", rivals)],
            )
        return (KINDS[kind].events or kind) if _has_events_only(roles) else kind
    raise NotATable(
        f"the header ({quoted_list(roles.table.header)}) does not say what kind of file this is.",
        roles.table.header_line,
        settle=[Ask("kind", _likely_kinds(roles, stated))],
    )


def _rival_kinds(kind: str, roles: ColumnRoles, stated: TitleFacts, owners: list[str]) -> list[str]:
    """Where the columns suit several kinds, and nothing else in the file says which."""
    whose = {*owners, *stated.owners}
    if kind == "holdings" and "fund" not in whose:
        # An index has quantities too, but no market values of its own.
        is_held = "market_value" in roles or "portfolio_weight" in roles
        return [] if is_held else ["holdings", "index_weights"]
    if kind == "securities" and any(_adds_up_to_a_whole(roles, at) for at in roles.numeric()):
        return ["holdings", "index_weights", "securities"]
    if kind == "rates" and not stated.kind and "series" not in whose:
        return _rivals_of_rates(roles, is_named=bool(whose) or "name" in roles)
    return []


def _rivals_of_rates(roles: ColumnRoles, is_named: bool) -> list[str]:
    """A column called Rate or Yield may stand beside a close, or be an exchange rate."""
    if "price" in roles:
        return ["index_levels", "prices", "navs", "rates"]
    codes = {cell for at in roles.places("security") for cell in roles.sample(at)}
    return ["rates", "fx"] if not is_named or codes & CURRENCY_CODES else []


def _adds_up_to_a_whole(roles: ColumnRoles, at: int) -> bool:
    """Whether a column of an unknown name may be weights."""
    texts = pd.Series(roles.table.cells[:, at]).astype(str).str.rstrip("% ").str.replace(",", ".")
    total = pd.to_numeric(texts, errors="coerce").sum()
    return len(texts) > 2 and any(abs(total / whole - 1) < 0.05 for whole in (1, 100))


def _likely_kinds(roles: ColumnRoles, stated: TitleFacts) -> list[str]:
    """Figures that are often negative are returns."""
    levels = ["navs", "prices", "index_levels", "rates"]
    returns = ["fund_returns", "index_returns", "security_returns"]
    valued = (
        roles.places("price") + roles.places("value") + roles.places("return") + roles.numeric()
    )
    cells = [str(cell) for at in valued[:1] for cell in roles.sample(at)]
    signed = 10 * sum(cell.startswith(("-", "−", "(")) and len(cell) > 2 for cell in cells) > len(
        cells
    )
    codes = (str(cell) for at in roles.places("security") for cell in roles.sample(at))
    currencies = sum(name[-3:] in CURRENCY_CODES for name in (*roles.table.header, *codes))
    levels.insert(0 if currencies > 2 else len(levels), "fx")
    if stated.price_index:
        levels.sort(key=lambda kind: kind != "index_levels")
    return returns + levels if signed or "return" in roles else levels + returns


def has_tenors(roles: ColumnRoles) -> bool:
    named = [roles.table.header[at] for at in roles.numeric()]
    return len(named) > 2 and all(map(tenor_years, named))


def _owners(roles: ColumnRoles, rule: Source, stated: TitleFacts) -> list[str]:
    """Whether the rows are about funds, indices, securities or rate series."""
    return (
        [owner for owner in _LEVEL_KINDS if getattr(rule, owner)]
        or [owner for owner in _LEVEL_KINDS if owner in roles]
        or [owner for owner in _LEVEL_KINDS if owner in stated.owners]
    )


def _kind(roles: ColumnRoles, rule: Source, stated: TitleFacts, owners: list[str]) -> str | None:
    if "portfolio_return" in roles and ("segment" in roles or "benchmark_weight" in roles):
        return "segments"
    if {
        "segment",
        "portfolio_weight",
        "benchmark_weight",
        "benchmark_return",
    } <= roles.ranked.keys():
        return "segments"
    if ("base" in roles and "quote" in roles) or "pair" in roles or rule.base or rule.quote:
        return "fx"
    if _AMOUNTS & roles.ranked.keys() and ("security" in roles or "name" in roles):
        return "index_weights" if _lists_an_index(roles, stated, owners) else "holdings"
    if (_AMOUNTS - {"market_value"}) & roles.ranked.keys() and _SEGMENTS & roles.ranked.keys():
        return (
            "index_segment_weights" if _lists_an_index(roles, stated, owners) else "segment_weights"
        )
    if "years" in roles or "curve" in roles or rule.curve or has_tenors(roles):
        return "curves"
    if "coupon_pct" in roles and "maturity" in roles and not FIGURES & roles.ranked.keys():
        return "securities" if "sector" in roles else "bonds"
    if "nav" in roles:
        return "navs"
    if "level" in roles:
        return "index_levels"
    if owners[:1] == ["index"] and any(holds_levels(roles, at) for at in roles.numeric()):
        return "index_levels"
    if owners and not _is_lone_ticker(roles, rule, owners[0]):
        if _has_events_only(roles):
            return _EVENT_KINDS.get(owners[0])
        if "price" in roles or ("value" in roles and getattr(rule, owners[0])):
            return _LEVEL_KINDS[owners[0]]
        if "return" in roles and owners[0] in _RETURN_KINDS:
            return _RETURN_KINDS[owners[0]]
    if "rate" in roles and "currency" in roles and "series" not in owners:
        return "fx"
    if stated.kind == "index_levels":
        return stated.kind
    if "rate" in roles or owners == ["series"]:
        return "rates"
    if _lists_funds(roles):
        return "funds"
    if "security" in roles and not FIGURES & roles.ranked.keys():
        return "securities" if _classifies(roles) else None
    return None


def holds_levels(roles: ColumnRoles, at: int) -> bool:
    """Whether a column called Total Return, say, has an index's levels and not its returns."""
    return level_basis(roles.table.header[at]) is not None and roles.digits(at) > 1


def _has_events_only(roles: ColumnRoles) -> bool:
    events = "payout" in roles or "split" in roles or "ex_date" in roles
    described = {"sector", "segment"} & roles.ranked.keys()
    # Among many columns of unknown names, Income is a fund.
    unknown = (
        sum(role_of(roles.table.header[at]) is None for at in roles.numeric()) if events else 0
    )
    events = events and (unknown < 3 or "ex_date" in roles)
    return events and not FIGURES & roles.ranked.keys() and not described


def _lists_funds(roles: ColumnRoles) -> bool:
    described = {"peer_group", "house", "report"} | ({"category"} if "fund" in roles else set())
    return bool(described & roles.ranked.keys()) and not {"sector", *FIGURES} & roles.ranked.keys()


def _lists_an_index(roles: ColumnRoles, stated: TitleFacts, owners: list[str]) -> bool:
    if whose := ({*owners} - {"security"} or stated.owners.keys()) & {"fund", "index"}:
        return whose == {"index"}
    return _AMOUNTS & roles.ranked.keys() == {"benchmark_weight"}


def _is_lone_ticker(roles: ColumnRoles, rule: Source, owner: str) -> bool:
    """A ticker or an ISIN that heads a whole file may be a fund's, an index's or a share's."""
    if owner != "security" or rule.security:
        return False
    if not (places := roles.places("security")):
        return True
    header = words(roles.table.header[places[0]])
    says_security = header in ("security", "wertpapier", "titolo", "ertekpapir")
    several = len(set(roles.table.cells[:, places[0]]) - {""}) > 1
    return not (says_security or several or "security" in roles.chosen)


def _classifies(roles: ColumnRoles) -> bool:
    """Whether a table describes securities, and is not some other series of figures about them."""
    if {"sector", "segment"} & roles.ranked.keys():
        return True
    if _has_events_only(roles):
        return False
    # A column called Code may as well list currencies or funds, beside figures that are theirs.
    is_vague = all(words(roles.table.header[at]) in VAGUE_IDS for at in roles.places("security"))
    has_figures = bool(set(roles.numeric()) - set(roles.places("security")))
    return not (has_figures and (is_vague or "date" in roles))
