"""What reading a table gives."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from warehouse.kinds import Kind
from warehouse.series import Adjustment


@dataclass(frozen=True)
class Note:
    """A warning about a load. With an owner, it is shown in that fund's report too."""

    code: str
    message: str
    owner: str | None = None
    date: str | None = None


@dataclass
class ParsedTable:
    """Rows of one kind: its columns, and `line`. `understood` says how they were read.

    `events` are the payouts and splits that stood in rows without a value. `columns` are the
    header's names, as `used`, `kept` and `ignored`. `units` says how figures were converted.
    Positions in `several_currencies` may have values that cannot be compared.
    """

    kind: Kind
    rows: pd.DataFrame
    understood: list[str]
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[Note] = field(default_factory=list)
    mentions: pd.DataFrame | None = None
    valuations: pd.DataFrame | None = None
    units: list[str] = field(default_factory=list)
    several_currencies: bool = False
    columns: dict[str, list[str]] = field(default_factory=dict)
    events: "ParsedTable | None" = None
    adjustments: dict[str, Adjustment] = field(default_factory=dict)
