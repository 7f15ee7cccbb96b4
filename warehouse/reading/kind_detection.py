"""Which kind of file a table is, from its columns, its titles and its rule."""

from warehouse.kinds import KINDS
from warehouse.reading.column_names import FIGURES, level_basis, words
from warehouse.reading.column_roles import ColumnRoles, NotATable, quoted_list
from warehouse.reading.titles import TitleFacts
from warehouse.sources import Source

_LEVEL_KINDS = {"fund": "navs", "index": "index_levels", "security": "prices", "series": "rates"}
_EVENT_KINDS = {"fund": "distributions", "security": "dividends"}
_RETURN_KINDS = {
    "fund": "fund_returns",
    "index": "index_returns",
    "security": "security_returns",
    "series": "rates",
}
_AMOUNTS = {"weight", "market_value", "portfolio_weight", "benchmark_weight"}


def detect_kind(roles: ColumnRoles, rule: Source, stated: TitleFacts) -> str:
    owners = _owners(roles, rule, stated)
    if kind := rule.kind or _kind(roles, rule, stated, owners):
        return (KINDS[kind].events or kind) if _has_events_only(roles) else kind
    anonymous = (
        bool({*FIGURES, "payout", "split"} & roles.ranked.keys())
        and not owners
        and "name" not in roles
    )
    raise NotATable(
        f"the header ({quoted_list(roles.table.header)}) does not say what kind of file this is.",
        roles.table.header_line,
        settle=[
            'kind = "navs"    # or prices, index_levels, rates, fund_returns: choose',
            *(['fund = "NAME"    # or security, index, series'] if anonymous else []),
        ],
    )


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
    if ("base" in roles and "quote" in roles) or "pair" in roles or rule.base or rule.quote:
        return "fx"
    if _AMOUNTS & roles.ranked.keys() and ("security" in roles or "name" in roles):
        return "index_weights" if _lists_an_index(roles, stated, owners) else "holdings"
    if "nav" in roles:
        return "navs"
    if "level" in roles:
        return "index_levels"
    if owners[:1] == ["index"] and any(holds_levels(roles, at) for at in roles.numeric()):
        return "index_levels"
    if owners and not _is_lone_ticker(roles, rule, owners[0]):
        if _has_events_only(roles):
            return _EVENT_KINDS.get(owners[0])
        if "price" in roles:
            return _LEVEL_KINDS[owners[0]]
        if "return" in roles and owners[0] in _RETURN_KINDS:
            return _RETURN_KINDS[owners[0]]
    if "rate" in roles and "currency" in roles and "series" not in owners:
        return "fx"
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
    return "date" not in roles or not set(roles.numeric()) - set(roles.places("security"))
