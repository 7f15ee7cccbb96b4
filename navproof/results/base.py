"""What all results have in common."""

from typing import Annotated, Any, Self, TypeAlias, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from attribution.arrays import plain

_T = TypeVar("_T")

Omitted: TypeAlias = Annotated[_T | None, Field(exclude_if=lambda value: value is None)]
"""A part that the JSON leaves out, rather than show as null."""


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, use_attribute_docstrings=True)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> list[Self]:
        """One for each row of a frame, whose index and columns are named as the fields are."""
        return [cls.model_validate(row) for row in plain(frame)]

    def replace(self, **changes: object) -> Self:
        return self.model_copy(update=changes)

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's own types, as `--json` prints it."""
        found: dict[str, Any] = plain(self.model_dump(mode="json"))
        return found

    def frame(self, table: str) -> pd.DataFrame:
        """One of the result's lists, such as `segments`, with a row for each item."""
        rows = self.model_dump(include={table}).get(table)
        if not isinstance(rows, list):
            tables = [name for name, value in self if isinstance(value, list)]
            raise KeyError(f"This result has no table {table!r}. It has {', '.join(tables)}.")
        return pd.DataFrame(rows)


class Figures(Result):
    """A row whose further columns depend on the method, such as one for each effect."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, int | float | None] = Field(init=False)

    def __getitem__(self, name: str) -> int | float | None:
        return self.__pydantic_extra__[name]

    @property
    def figures(self) -> dict[str, int | float | None]:
        return self.__pydantic_extra__


class Effects(Result):
    """A row with a column for each effect."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    @property
    def effects(self) -> dict[str, float]:
        return self.__pydantic_extra__
