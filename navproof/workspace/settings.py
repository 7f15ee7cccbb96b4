"""What `navproof.toml` may say. `docs/settings.md` describes every key."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    model_validator,
)

from attribution.arrays import day, no_dates
from attribution.calendar import TradingDays
from attribution.choices import Interaction, Linking, Model, Rebalance, settle_interaction
from attribution.order import OrderLimits
from navproof.workspace.exchanges import known_exchange, last_known_day, sessions_of
from navproof.workspace.setting_values import (
    WEEKDAYS,
    Addresses,
    Colour,
    Cron,
    Currency,
    DistinctNames,
    HedgeRatios,
    Limit,
    LinkingName,
    NameOrNone,
    Names,
    Positive,
    Section,
    Sender,
    TimeZone,
    WebAddress,
    Weekday,
    Weights,
)
from navproof.workspace.sources import Source, Text, nearest
from screening.findings import Limits as ScreeningLimits
from warehouse.ledger import BOARD

Cadence = Literal["nightly", "monthly", "quarterly", "never"]
_OF_THE_PORTFOLIO = (
    "category",
    "benchmark",
    "benchmark_from",
    "model",
    "linking",
    "interaction",
    "by",
    "curve",
    "segment_indices",
    "remainder_is_cash",
    "policy_weights",
    "tracker",
    "house",
    "peer_group",
)
"""What a share class takes from the fund that it is a class of."""
Category = Literal["equity", "bond", "mixed", "money-market", "alternative"]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Traded(Table):
    """What the settings say of a market's days. The rest is learnt from its data."""

    calendar: Annotated[str, AfterValidator(known_exchange)] | None = None
    weekend: Annotated[list[Weekday], Field(max_length=6)] | None = None
    holidays: list[dt.date] = []

    @property
    def trading_days(self) -> TradingDays:
        weekend, end = self.weekend, self.calendar_end
        return TradingDays(
            None
            if weekend is None
            else "".join(str(int(name not in weekend)) for name in WEEKDAYS),
            np.array(self.holidays, dtype="datetime64[D]"),
            sessions_of(self.calendar, dt.date.today().year) if self.calendar else no_dates(),
            known_until=day(end) if end else None,
        )

    @property
    def calendar_end(self) -> dt.date | None:
        """The last day of the exchange's calendar, if it has one.

        Listing a later year's `holidays` carries it on to the end of that year.
        """
        if self.calendar is None or (end := last_known_day(self.calendar)) is None:
            return None
        return max([end, *(dt.date(holiday.year, 12, 31) for holiday in self.holidays)])


class FundTerms(Traded):
    """The settings that a fund's report depends on."""

    name: Text | None = None
    category: Category | None = None
    currency: Currency | None = None
    benchmark: NameOrNone = None
    benchmark_from: dict[dt.date, Text] = {}
    risk_free: Text | None = None
    risk_free_pct: float | None = Field(None, gt=-100)
    expense_ratio_pct: float = Field(0.0, ge=0, lt=100)
    linking: LinkingName = Linking.CARINO
    model: Model = Model.BRINSON_FACHLER
    interaction: Interaction | None = None
    by: Annotated[Names, Field(min_length=1)] = ["sector"]
    window_months: int = Field(12, ge=1, le=1200)
    remainder_is_cash: bool = False
    policy_weights: Weights = {}
    target_beta: float | None = None
    inception: dt.date | None = None
    closed: dt.date | None = None
    formerly: Names = []
    fiscal_year_end: int = Field(12, ge=1, le=12)
    peer_group: NameOrNone = None
    peer_index: NameOrNone = None
    house: Text | None = None
    segment_indices: dict[str, Text] = {}
    curve: Text | None = None
    hedge: HedgeRatios = {}
    class_of: Text | None = None
    tracker: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.risk_free is not None and self.risk_free_pct is not None:
            raise ValueError("give risk_free or risk_free_pct, not both")
        if self.benchmark_from and not self.benchmark:
            raise ValueError("benchmark_from needs benchmark, which holds before its first date")
        if self.inception and self.closed and self.closed <= self.inception:
            raise ValueError("closed must be after inception")
        settle_interaction(self.linking, self.model, self.interaction, len(self.by) > 1)
        return self


class Fund(FundTerms):
    board: Addresses = []
    send: Cadence = "monthly"
    hold_for_review: bool = False
    approve_corrections: bool = False
    report: bool = True

    @property
    def recipients(self) -> list[str]:
        return [] if self.send == "never" or not self.report else self.board

    @property
    def terms(self) -> FundTerms:
        return FundTerms.model_construct(
            **{key: getattr(self, key) for key in FundTerms.model_fields}
        )


class Board(Table):
    name: Text | None = None
    members: Addresses = []
    funds: DistinctNames
    send: Cadence = "monthly"
    reports: Literal["full", "first-page"] = "full"
    underperformance_months: int = Field(36, ge=1)
    wait_days: int | None = Field(None, ge=0)

    @property
    def recipients(self) -> list[str]:
        return [] if self.send == "never" else self.members


class Benchmark(Traded):
    blend: Weights = {}
    rebalance: Rebalance | None = None
    price_index: bool | None = None
    hedge: HedgeRatios = {}
    currency: Currency | None = None
    weights_of: Text | None = None
    levels_of: Text | None = None

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if self.blend and (self.weights_of or self.levels_of):
            raise ValueError("a blend has no weights_of or levels_of; give them to its indices")
        if bool(self.blend) != bool(self.rebalance):
            raise ValueError(
                f"blend and rebalance go together; rebalance is {', '.join(Rebalance)}"
            )
        return self


class CorporateAction(Table):
    """What one share of `security` brings on the ex-date: other shares, and in a merger cash."""

    date: dt.date
    security: Text
    spin_off: dict[str, Positive] = {}
    merged_into: dict[str, Positive] = {}
    cash: Limit = 0.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.spin_off) == bool(self.merged_into or self.cash):
            raise ValueError("give spin_off, or else merged_into, cash or both")
        if self.security in self.shares:
            raise ValueError("a security cannot become itself; declare that as a split")
        return self

    @property
    def shares(self) -> dict[str, float]:
        return self.spin_off or self.merged_into


class Future(Table):
    """`rolls` are the dates on which a continuous series moves to the next contract."""

    segment: Text | None = None
    multiplier: Positive | None = None
    rolls: list[dt.date] = []


class Schedule(Table):
    cron: Cron = "30 2 * * *"
    timezone: TimeZone = "UTC"
    heartbeat_url: WebAddress | None = None


class Mail(Table):
    sender: Sender = Field("navproof@localhost", alias="from")
    compliance: Addresses = []
    operator: Addresses = []
    host: str | None = None
    port: int | None = Field(None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    ca_file: str | None = None
    timeout_seconds: float = Field(30.0, gt=0)
    retry_seconds: list[Limit] = [2.0, 8.0]
    max_message_mb: Positive = 20.0
    max_per_minute: int = Field(30, ge=1)
    oauth: Literal["microsoft", "google"] | None = None
    tenant: Text | None = None
    client_id: Text | None = None
    authority: WebAddress = "https://login.microsoftonline.com"
    key_file: str | None = None

    @model_validator(mode="after")
    def _can_sign_in(self) -> Self:
        needs = {"microsoft": ("host", "tenant", "client_id"), "google": ("host", "key_file")}
        if lacking := [key for key in needs.get(self.oauth or "", ()) if not getattr(self, key)]:
            raise ValueError(f'oauth = "{self.oauth}" needs {" and ".join(lacking)}')
        return self


class Limits(Table):
    order_gap_bp: Limit = OrderLimits.gap_bp
    order_gap_share_pct: Limit = OrderLimits.gap_share_pct
    order_sign_change_bp: Limit = OrderLimits.sign_change_bp
    coverage_warning_pct: Limit = 2.0
    unpriced_withhold_pct: Limit = 10.0
    unclassified_withhold_pct: Limit = 25.0
    residual_warning_pct: Limit = 1.0
    residual_withhold_pct: Limit = 10.0
    jump_withhold_pct: Limit = 0.5
    late_days: int = Field(3, ge=0)
    wait_days: int = Field(7, ge=0)
    restatement_pct: dict[Category, Limit] = {}

    @property
    def order(self) -> OrderLimits:
        return OrderLimits(self.order_gap_bp, self.order_gap_share_pct, self.order_sign_change_bp)

    def material_pct(self, category: Category | None) -> float:
        defaults = {"money-market": 0.2, "bond": 0.5, "mixed": 0.5}
        return self.restatement_pct.get(category or "equity", defaults.get(category or "", 1.0))


def _screening(table: object) -> ScreeningLimits:
    known = [each.name for each in fields(ScreeningLimits)]
    if not isinstance(table, dict):
        raise ValueError("should be a table")
    for key in table:
        if key not in known:
            raise ValueError(f"unknown key {key!r}. {nearest(key, known)}")
    return ScreeningLimits(**table)


class Report(Table):
    firm: str | None = None
    logo: str | None = None
    colour: Colour = "#14507a"
    disclaimer: str | None = None
    paper: Literal["A4", "Letter"] = "A4"
    hide: list[Section] = []


class Web(Table):
    host: Text = "127.0.0.1"
    port: int = Field(8420, ge=1, le=65535)
    url: Annotated[str, Field(pattern=r"^https?://[^/\s]+/?$")] | None = None
    user_header: Text | None = None
    trusted_proxies: list[Annotated[str, AfterValidator(lambda text: str(ip_address(text)))]] = []

    @model_validator(mode="after")
    def _vouched_for(self) -> Self:
        if self.user_header and not self.trusted_proxies:
            raise ValueError("user_header needs trusted_proxies, or anyone could send it")
        return self


class Run(Table):
    workers: int | None = Field(None, ge=1)
    dask: str | None = None
    wait_seconds: Limit = 10.0
    settle_seconds: Limit = 1.0
    keep_nightly_days: int | None = Field(None, ge=1)


class Settings(Table):
    defaults: Fund = Fund()
    funds: dict[str, Fund] = {}
    boards: dict[str, Board] = {}
    benchmarks: dict[str, Benchmark] = {}
    aliases: dict[str, Text] = {}
    confirmed_moves: dict[str, list[dt.date]] = {}
    corporate_actions: list[CorporateAction] = []
    fixed_exchange_rates: dict[Annotated[str, Field(pattern="^[A-Z]{3}/[A-Z]{3}$")], Positive] = {}
    futures: dict[str, Future] = {}
    interest_rates: dict[Currency, Annotated[float | Text, Field(union_mode="left_to_right")]] = {}
    sources: list[Source] = []
    limits: Limits = Limits()
    screening: Annotated[ScreeningLimits, PlainValidator(_screening), PlainSerializer(asdict)] = (
        ScreeningLimits()
    )
    report: Report = Report()
    schedule: Schedule = Schedule()
    mail: Mail = Mail()
    run: Run = Run()
    web: Web = Web()
    _folder: Path | None = PrivateAttr(None)
    _own_keys: dict[str, set[str]] = PrivateAttr(default_factory=dict)
    _listed: dict[str, Fund] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _inherit(cls, raw: Any, validate: Callable[[Any], Self]) -> Self:
        defaults, funds = (raw.get(key, {}) for key in ("defaults", "funds"))
        if not (isinstance(defaults, dict) and isinstance(funds, dict)):
            return validate(raw)
        tables = {code: _over(defaults, _as_class(table, funds)) for code, table in funds.items()}
        settings = validate({**raw, "funds": tables})
        settings._own_keys = {code: set(table) for code, table in funds.items()}
        return settings

    def with_fund_list(self, listed: Mapping[str, Mapping[str, str]]) -> Self:
        """A list from the inbox goes before the defaults, and after a fund's own table."""
        settings = self.model_copy()
        settings._listed = {}
        for code, stated in listed.items():
            own = self._own_keys.get(code, set())
            values = {
                key: text != "false" if key == "report" else text for key, text in stated.items()
            }
            update = {key: value for key, value in values.items() if key not in own}
            settings._listed[code] = self.fund(code).model_copy(update=update)
        return settings

    @model_validator(mode="after")
    def _flat(self) -> Self:
        for name, benchmark in self.benchmarks.items():
            if inner := [i for i in benchmark.blend if self.benchmarks.get(i, Benchmark()).blend]:
                raise ValueError(f"the blend {name} holds the blend {inner[0]}; list its indices")
        if chained := [
            old for old, new in self.aliases.items() if self.aliases.get(new, new) != new
        ]:
            raise ValueError(f"the alias {chained[0]} leads to another alias; name the final one")
        return self

    @model_validator(mode="after")
    def _one_fund_a_code(self) -> Self:
        if self.defaults.formerly:
            raise ValueError("formerly belongs to one fund, and not under [defaults]")
        codes = [*self.funds, *(old for fund in self.funds.values() for old in fund.formerly)]
        if twice := [code for code, count in Counter(codes).items() if count > 1]:
            raise ValueError(f"{twice[0]} is under formerly, but also names another fund or table")
        return self

    @model_validator(mode="after")
    def _known_funds(self) -> Self:
        for code, fund in self.funds.items():
            if fund.class_of and self.fund(fund.class_of).class_of:
                raise ValueError(
                    f"{code} is a class of a class; name the one that has the holdings"
                )
        for name, board in self.boards.items():
            for code in board.funds:
                if code in self.renamed or not self.fund(code).report:
                    why = (
                        f"is now {self.renamed[code]}" if code in self.renamed else "has no report"
                    )
                    raise ValueError(f"the board {name} lists {code}, which {why}")
        return self

    def read_from(self, folder: Path) -> Self:
        self._folder = folder
        return self

    @property
    def folder(self) -> Path | None:
        """The workspace that they were read from."""
        return self._folder

    def recipients(self, owner: str) -> list[str]:
        """Who gets the editions of a fund, or the packs of a board."""
        board = self.boards.get(owner.removeprefix(BOARD)) if owner.startswith(BOARD) else None
        return board.recipients if board else self.fund(owner).recipients

    def pack_cadences(self, fund: str) -> list[Cadence]:
        return sorted({b.send for b in self.boards.values() if fund in b.funds and b.recipients})

    @property
    def renamed(self) -> dict[str, str]:
        """Today's code for each former one."""
        return {old: code for code, fund in self.funds.items() for old in fund.formerly}

    @property
    def weights_of(self) -> dict[str, str]:
        """For each index that has one, the fund whose holdings stand for its weights."""
        funds = {index: table.weights_of for index, table in self.benchmarks.items()}
        return {index: self.renamed.get(fund, fund) for index, fund in funds.items() if fund}

    def fund(self, code: str) -> Fund:
        """A fund's settings. One with no table of its own gets the defaults, and no mail.

        Nor does it get a report if it is only there to stand for an index.
        """
        if stated := self._listed.get(code) or self.funds.get(code):
            return stated
        stands_in = any(code in (b.weights_of, b.levels_of) for b in self.benchmarks.values())
        on_a_board = stands_in and any(code in board.funds for board in self.boards.values())
        report = self.defaults.report and (on_a_board or not stands_in)
        return self.defaults.model_copy(update={"board": [], "report": report})


def _as_class(own: object, funds: dict[str, Any]) -> object:
    if not isinstance(own, dict) or not isinstance(
        main := funds.get(str(own.get("class_of"))), dict
    ):
        return own
    return _over({key: main[key] for key in _OF_THE_PORTFOLIO if key in main}, own)


def _over(defaults: dict[str, Any], own: object) -> object:
    """A fund's own keys over the defaults. Its own rate or benchmark replaces the default whole."""
    if not isinstance(own, dict):
        return own
    replaced = set()
    if own.keys() & {"risk_free", "risk_free_pct"}:
        replaced |= {"risk_free", "risk_free_pct"}
    if "benchmark" in own:
        replaced.add("benchmark_from")
    return {**{key: value for key, value in defaults.items() if key not in replaced}, **own}
