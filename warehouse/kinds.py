"""The kinds of input. A new kind takes a line here, and a migration that adds its table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """`keys` identify a row on its date, and the first of them names whose row it is.

    A later snapshot replaces all of an owner's rows for its date; other rows are replaced singly.
    Rows that are `in_currency` may state one. `events` is the kind for payouts and splits that come
    without a value.
    """

    name: str
    keys: tuple[str, ...]
    values: tuple[str, ...]
    optional: tuple[str, ...] = ()
    snapshot: bool = False
    in_currency: bool = False
    events: str | None = None

    @property
    def owner(self) -> str:
        return self.keys[0]

    @property
    def owner_sql(self) -> str:
        return "(base || '/' || quote)" if self.name == "fx" else f'"{self.owner}"'

    @property
    def numbers(self) -> tuple[str, ...]:
        return (*self.values, *self.optional)

    @property
    def columns(self) -> tuple[str, ...]:
        return ("date", *self.keys, *self.numbers)

    @property
    def stored(self) -> tuple[str, ...]:
        return (*self.columns, "currency") if self.in_currency else self.columns

    @property
    def describes(self) -> bool:
        """Whether a file has a row for each owner and a column for each attribute."""
        return "attribute" in self.keys

    @property
    def weighted(self) -> bool:
        """Whether rows are positions, which are added together when they repeat."""
        return self.values == ("weight",)


SEGMENT_FIGURES = ("portfolio_weight", "portfolio_return", "benchmark_weight", "benchmark_return")

KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "navs",
            ("fund",),
            ("nav",),
            ("distribution", "split"),
            in_currency=True,
            events="distributions",
        ),
        Kind("distributions", ("fund",), ("distribution",), ("split",), in_currency=True),
        Kind("fund_returns", ("fund",), ("return",), in_currency=True),
        Kind("holdings", ("fund", "security"), ("weight",), ("market_value",), snapshot=True),
        Kind("index_weights", ("index", "security"), ("weight",), snapshot=True),
        Kind("index_levels", ("index",), ("level",), in_currency=True),
        Kind("index_returns", ("index",), ("return",), in_currency=True),
        Kind(
            "prices",
            ("security",),
            ("price",),
            ("dividend", "split"),
            in_currency=True,
            events="dividends",
        ),
        Kind("dividends", ("security",), ("dividend",), ("split",), in_currency=True),
        Kind("security_returns", ("security",), ("return",)),
        Kind("securities", ("security", "attribute", "value"), ()),
        Kind("funds", ("fund", "attribute", "value"), ()),
        Kind("bonds", ("security", "attribute", "value"), ()),
        Kind("curves", ("curve", "years"), ("rate",)),
        Kind("rates", ("series",), ("rate",)),
        Kind("fx", ("base", "quote"), ("rate",)),
        Kind("segments", ("fund", "segment"), SEGMENT_FIGURES, snapshot=True),
        Kind(
            "segment_weights",
            ("fund", "segment"),
            ("portfolio_weight",),
            ("benchmark_weight",),
            snapshot=True,
        ),
        Kind("index_segment_weights", ("index", "segment"), ("benchmark_weight",), snapshot=True),
    )
}

FUND_KINDS = ("navs", "fund_returns", "holdings", "segments")
LEVEL_KINDS = ("navs", "index_levels", "prices")
EVENT_KINDS = ("distributions", "dividends")
FUND_ATTRIBUTES = ("name", "peer_group", "house", "category", "report")
BOND_TERMS = ("coupon_pct", "maturity", "frequency", "day_count", "issuer", "coupon_type")
IDENTIFIERS = ("isin", "cusip", "sedol", "figi")
CATEGORIES = ("equity", "bond", "mixed", "money-market", "alternative")
CASH = "CASH"
SPOT_CURVE = "spot-curve"
"""The code of a load's note that a curve has spot rates, and not par yields."""


def sql_list(columns: tuple[str, ...] | list[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)
