"""Publishers' profiles: rules with a fingerprint of the layout, one to a TOML file."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from navproof.feeds.reading.sheet import Sheet, as_text
from navproof.workspace.sources import OWNER_KEYS, Source, nearest
from warehouse.errors import FileError, WarehouseError, quoted
from warehouse.kinds import KINDS

FOLDER = "profiles"
_FIRST_ROWS, _LAST_ROWS = 60, 10


def _pattern(text: object) -> object:
    return f"(?is){text}" if isinstance(text, str) else text


def _rule(keys: object) -> object:
    return {"match": "*", **keys} if isinstance(keys, dict) else keys


_CellPattern = Annotated[re.Pattern[str], BeforeValidator(_pattern)]
_Rule = Annotated[Source, BeforeValidator(_rule)]


def _edge_cells(sheet: Sheet) -> set[str]:
    """The texts near a sheet's top and bottom, where its titles, header and footer are."""
    rows = sheet.rows[:_FIRST_ROWS] + sheet.rows[-_LAST_ROWS:]
    return {as_text(cell) for row in rows for cell in row if isinstance(cell, str)}


class Profile(BaseModel):
    """How one publisher's files of one layout are read.

    A sheet fits if each pattern of the `fingerprint` matches a whole cell of it, and none of those
    under `absent` does. With `alone`, the file's other sheets are not read. `answers` settle what
    the reader may still ask, and are for `setup`. `warning` comes with every load.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str
    publisher: str
    fingerprint: list[_CellPattern] = Field(min_length=1)
    absent: list[_CellPattern] = []
    alone: bool = False
    warning: str | None = None
    rule: _Rule = Source(match="*")
    answers: _Rule = Source(match="*")

    def _lacking(self, cells: set[str]) -> list[str]:
        lacking = (each for each in self.fingerprint if not any(map(each.fullmatch, cells)))
        return [each.pattern.removeprefix("(?is)") for each in lacking]

    def fits_cells(self, cells: set[str]) -> bool:
        has_all = all(any(map(pattern.fullmatch, cells)) for pattern in self.fingerprint)
        return has_all and not any(any(map(each.fullmatch, cells)) for each in self.absent)

    def fits(self, sheet: Sheet) -> bool:
        return self.fits_cells(_edge_cells(sheet))

    def misfit(self, sheets: list[Sheet]) -> FileError:
        lacking = min((self._lacking(_edge_cells(sheet)) for sheet in sheets), key=len, default=[])
        why = f": no cell is {quoted(lacking[0])}" if lacking else ""
        return FileError(f"it does not have the layout of the profile {self.name}{why}.")

    def under(self, rule: Source) -> Source:
        """Its keys, with those of a user's rule over them."""
        keys: dict[str, Any] = self.rule.stated | rule.stated
        if self.rule.columns and rule.columns:
            keys["columns"] = self.rule.columns | rule.columns
        return rule.model_copy(update=keys)

    def is_overruled_by(self, rule: Source) -> bool:
        """Whether a rule that names no profile reads the file in another way."""
        if rule.gives_layout and (self.rule.gives_layout or self.rule.where):
            return True
        if self.rule.kind is None:
            return False
        owners = {key for key in OWNER_KEYS if getattr(rule, key)}
        other_kind = rule.kind not in (None, self.rule.kind)
        return other_kind or bool(owners - {KINDS[self.rule.kind].owner})


def _read(folder: Path) -> dict[str, Profile]:
    profiles = {}
    for path in sorted(folder.glob("*.toml")):
        try:
            keys = tomllib.loads(path.read_text(encoding="utf-8-sig"))
            profiles[path.stem] = Profile.model_validate(keys | {"name": path.stem})
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise WarehouseError(f"{path} is not valid TOML in UTF-8: {error}.") from None
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise WarehouseError(f"{path}: {place}: {fault['msg']}.") from None
    return profiles


@cache
def shipped() -> dict[str, Profile]:
    return _read(Path(__file__).parent)


class Profiles:
    """A workspace's own, and then those that come with navproof."""

    def __init__(self, root: Path | None = None) -> None:
        self.own = _read(root / FOLDER) if root else {}
        others = {name: each for name, each in shipped().items() if name not in self.own}
        self.by_name = self.own | others

    def expanded(self, rule: Source) -> Source:
        """With the keys of the profile that it names."""
        profile = self.by_name.get(rule.profile or "")
        return profile.under(rule) if profile else rule

    def of(self, sheets: list[Sheet], rule: Source) -> Profile | None:
        """The profile that a file's rule names, or else the first that it fits."""
        if rule.profile is False:
            return None
        if rule.profile is None:
            edges = [_edge_cells(sheet) for sheet in sheets]
            fitting = (each for each in self.by_name.values() if any(map(each.fits_cells, edges)))
            return next((each for each in fitting if not each.is_overruled_by(rule)), None)
        if (named := self.by_name.get(rule.profile)) is None:
            hint = nearest(rule.profile, list(self.by_name))
            raise FileError(f"its rule names the profile {quoted(rule.profile)}. {hint}")
        if not any(map(named.fits, sheets)):
            raise named.misfit(sheets)
        return named
