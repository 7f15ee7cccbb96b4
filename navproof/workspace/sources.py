"""`[[sources]]` rules: what a file does not say about itself."""

import codecs
import json
import re
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PositiveFloat,
    StrictBool,
    StrictStr,
    field_validator,
)

from warehouse.currencies import currency_code
from warehouse.kinds import BOND_TERMS, FUND_ATTRIBUTES, KINDS

COLUMN_NAMES = sorted(
    {column for kind in KINDS.values() for column in kind.columns} - {"attribute", "value"}
    | {"name", "sector", "currency", "quantity", "notional", "duration", "yield_pct"}
    | {*BOND_TERMS, *FUND_ATTRIBUTES}
)


OWNER_KEYS = ("fund", "index", "series", "security", "curve")
FILE, SHEET = "{file}", "{sheet}"
"""In place of an owner, the name of the file or of each sheet. `FILE` may give the date too."""
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|xml|jsonl?|parquet|zip|gz))+$", re.I)


def _as_text(value: object) -> str:
    if isinstance(value, bool | list | dict) or not str(value).strip():
        raise ValueError("should be text in quotes")
    return str(value)


Text = Annotated[str, PlainValidator(_as_text)]
"""Text, which TOML may have read as a number or a date."""


def _as_lines(value: object) -> object:
    """A single number means so many lines at the top."""
    return list(range(1, value + 1)) if isinstance(value, int) and value < 10**6 else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Texts = Annotated[list[Text], BeforeValidator(_as_list)]


def stem(path: str) -> str:
    """A file's name without its folder and its endings. `BRK.B` keeps its last letter."""
    return _ENDINGS.sub("", PurePosixPath(path).name)


def matches(name: str, pattern: str) -> bool:
    """As a shell would match, with `*`, `?`, `[ab]` and `{one,other}`, but in any case."""
    name, pattern = name.lower(), pattern.lower()
    if fnmatchcase(name, pattern):
        return True
    if (braces := re.search(r"\{([^{}]*,[^{}]*)\}", pattern)) is None:
        return False
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return any(matches(name, before + choice + after) for choice in braces[1].split(","))


def nearest(word: str, known: Sequence[str]) -> str:
    """A sentence that suggests the known word most like `word`, or else lists them."""
    if close := get_close_matches(word.lower(), [each.lower() for each in known], n=1):
        return f"Did you mean {next(each for each in known if each.lower() == close[0])!r}?"
    more = f" and {len(known) - 25} more" if len(known) > 25 else ""
    return f"Known: {', '.join(known[:25])}{more}." if known else "None is known yet."


class Source(BaseModel):
    """A rule. `docs/feeds.md` describes every key."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    match: str
    profile: Literal[False] | Text | None = None
    ignore: bool = False
    corrections: bool = False
    kind: str | None = None
    fund: Text | None = None
    index: Text | None = None
    series: Text | None = None
    security: Text | None = None
    curve: Text | None = None
    base: Text | None = None
    quote: Text | None = None
    date: Text | None = None
    columns: dict[str, Text] = {}
    dated: Literal["day", "month", "quarter", "year"] | None = None
    currency: str | None = None
    date_offset: int = Field(0, ge=-30, le=30)
    sheet: Text | None = None
    encoding: str | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    basis: Literal["effective", "discount", "money-market", "daily", "spot"] = "effective"
    unit: Literal["percent", "fraction"] | None = None
    only: list[Text] | None = None
    without: list[Text] = []
    header: StrictBool | Annotated[int, Field(ge=0, strict=True)] | StrictStr = True
    until: Text | None = None
    skip_rows: Annotated[list[int], BeforeValidator(_as_lines)] = []
    set_aside: bool = False
    where: dict[str, Texts] = {}
    rename: dict[str, Text] = {}
    missing: Texts = []
    per: PositiveFloat | dict[str, PositiveFloat] = 1.0
    adjusted: bool = False
    tie_out: bool = True
    sql: Text | None = None

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise ValueError(f"{kind!r} is not a kind of file. {nearest(kind, list(KINDS))}")
        return kind

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            if name not in COLUMN_NAMES:
                raise ValueError(
                    f'{name!r} is not a column of any kind; write ours = "theirs". '
                    + nearest(name, COLUMN_NAMES)
                )
        return columns

    @field_validator("currency")
    @classmethod
    def _known_currency(cls, text: str) -> str:
        if (code := currency_code(text)) is None:
            raise ValueError(f"{text!r} is not a currency code, such as EUR or GBp")
        return code

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            b"".decode(codecs.lookup(encoding).name) + "x".encode(encoding).decode(encoding)
        except LookupError:
            raise ValueError(f"{encoding!r} is not a known encoding") from None
        return encoding

    @property
    def signature(self) -> str:
        """What the rule says about a file. When this changes, the file is loaded afresh."""
        stated = self.model_dump_json(exclude={"match", "header"}, exclude_defaults=True)
        # Line 1 equals True, and would pass for the default.
        extra: dict[str, object] = {} if self.header is True else {"header": self.header}
        if any(getattr(self, key) == FILE for key in (*OWNER_KEYS, "date")):
            extra["file"] = stem(self.match)
        return json.dumps(json.loads(stated) | extra) if extra else stated

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that it gives, but for `match`."""
        return {key: getattr(self, key) for key in self.model_fields_set - {"match"}}

    def wants(self, owner: str) -> bool:
        """By `only` and `without`, which may give the file's name for it or the new one."""
        names = {owner, self.rename.get(owner, owner)}
        listed = self.only is None or not names.isdisjoint(self.only)
        return listed and names.isdisjoint(self.without)

    @property
    def gives_layout(self) -> bool:
        """Whether it says where in the file the table or its columns are."""
        return bool(self.columns or self.skip_rows or self.sql or self.header is not True)


def rule_for(path: str, sources: Sequence[Source]) -> Source:
    """All the rules that match a path in the inbox, as one; a later rule's keys win."""
    merged: dict[str, object] = {}
    for source in sources:
        if matches(path, source.match.removeprefix("./")):
            merged |= source.stated
    return Source(match=path).model_copy(update=merged)
