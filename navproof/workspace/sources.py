"""`[[sources]]` rules: what a file does not say about itself."""

import codecs
import json
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    field_validator,
)

from warehouse.currencies import currency_code
from warehouse.kinds import BOND_TERMS, FUND_ATTRIBUTES, KINDS

COLUMN_NAMES = sorted(
    {column for kind in KINDS.values() for column in kind.columns} - {"attribute", "value"}
    | {"name", "sector", "currency", "quantity", "notional", "duration", "yield_pct"}
    | {*BOND_TERMS, *FUND_ATTRIBUTES}
)


def _as_text(value: object) -> str:
    if isinstance(value, bool | list | dict) or not str(value).strip():
        raise ValueError("should be text in quotes")
    return str(value)


Text = Annotated[str, PlainValidator(_as_text)]
"""Text, which TOML may have read as a number or a date."""


def _as_lines(value: object) -> object:
    """A single number means so many lines at the top."""
    return list(range(1, value + 1)) if isinstance(value, int) and value < 10**6 else value


def nearest(word: str, known: Sequence[str]) -> str:
    """A sentence that suggests the known word most like `word`, or else lists them."""
    if close := get_close_matches(word.lower(), [each.lower() for each in known], n=1):
        return f"Did you mean {next(each for each in known if each.lower() == close[0])!r}?"
    more = f" and {len(known) - 25} more" if len(known) > 25 else ""
    return f"Known: {', '.join(known[:25])}{more}." if known else "None is known yet."


class Source(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    match: str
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
    basis: Literal["effective", "discount", "money-market", "daily"] = "effective"
    unit: Literal["percent", "fraction"] | None = None
    only: list[Text] | None = None
    without: list[Text] = []
    header: StrictBool | Annotated[int, Field(ge=1)] = True
    skip_rows: Annotated[list[int], BeforeValidator(_as_lines)] = []
    set_aside: bool = False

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
        extra = {} if self.header is True else {"header": self.header}
        return json.dumps(json.loads(stated) | extra) if extra else stated


def rule_for(path: str, sources: Sequence[Source]) -> Source:
    """All the rules that match a path in the inbox, as one; a later rule's keys win."""
    merged: dict[str, object] = {}
    for source in sources:
        if fnmatchcase(path.lower(), source.match.lower().removeprefix("./")):
            merged |= {key: getattr(source, key) for key in source.model_fields_set}
    return Source(match=path).model_copy(update={**merged, "match": path})
