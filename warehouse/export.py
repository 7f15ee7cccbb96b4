"""What is stored, as tables with the columns that are read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from warehouse.database import scalar
from warehouse.kinds import BOND_TERMS, EVENT_KINDS, FUND_ATTRIBUTES, KINDS, sql_list
from warehouse.snapshots import latest_sql
from warehouse.valuations import ValuationReader
from warehouse.view import View


def current(view: View, name: str) -> Iterator[pd.DataFrame]:
    """The rows in use, in pieces. Rebased history is on the latest base; unusable NAVs are out."""
    kind = KINDS[name]
    if name == "securities":
        yield _securities(view)
    elif name == "funds":
        listed = [{"fund": fund, **stated} for fund, stated in view.fund_list.items()]
        yield pd.DataFrame(listed, columns=["fund", *FUND_ATTRIBUTES])
    elif name == "bonds":
        every = _securities(view).reindex(columns=["security", *BOND_TERMS])
        yield every.dropna(subset=["coupon_pct", "maturity"])
    elif name == "curves":
        yield view.curves()
    elif kind.snapshot:
        order = sql_list([kind.owner, "date", kind.keys[1]])
        yield from _pieces(
            view,
            f"SELECT {sql_list(kind.columns)} FROM ({latest_sql(view, name)}) ORDER BY {order}",
        )
    else:
        columns = _columns(view, name)
        yield pd.DataFrame(columns=list(columns))
        for owner, series in view.series(name).items():
            events = (
                np.where(series.payouts == 0, np.nan, series.payouts),
                np.where(series.splits == 1, np.nan, series.splits),
            )
            keys = owner.split("/", 1) if name == "fx" else [owner]
            figures = events if name in EVENT_KINDS else (series.values, *events)
            values = [series.dates, *keys, *figures]
            rows = pd.DataFrame(dict(zip(kind.columns, values, strict=False)))
            rows = rows.assign(currency=series.currencies)[list(columns)]
            yield rows[rows["nav"] > 0] if name == "navs" else rows
        if name == "prices" and view.has_valuations:
            valued = (
                ValuationReader(view)
                .rows()
                .dropna(subset="price")
                .drop_duplicates(["security", "date"])
            )
            yield valued[~valued["security"].isin(view.all_owners(name))].reindex(columns=columns)


def everything(view: View, name: str) -> Iterator[pd.DataFrame]:
    """Every row ever loaded, with its load and whether that has been withdrawn."""
    kind = KINDS[name]
    return _pieces(
        view,
        f"""SELECT {sql_list(_columns(view, name))}, load_id, loaded_at, path,
            load_id IN (SELECT load_id FROM withdrawals) AS withdrawn
        FROM {name} JOIN loads USING (load_id) ORDER BY {sql_list(kind.keys)}, date, load_id""",
    )


def _columns(view: View, name: str) -> tuple[str, ...]:
    """With the currency, if any row states one."""
    kind = KINDS[name]
    stated = kind.in_currency and scalar(view.con, f"SELECT count(currency) FROM {name}")
    return kind.stored if stated else kind.columns


def _pieces(view: View, sql: str) -> Iterator[pd.DataFrame]:
    cursor = view.con.execute(sql)
    while True:
        yield (piece := cursor.fetch_df_chunk(100))
        if piece.empty:
            return


def _securities(view: View) -> pd.DataFrame:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for attribute, securities in view.classes.items():
        for security, spans in securities.items():
            for since, value in spans:
                rows.setdefault((security, "" if since is None else str(since)), {})[attribute] = (
                    value
                )
    usual = ["security", "sector", "name", "currency", "date"]
    return pd.DataFrame(
        [{"security": key[0], "date": key[1], **rows[key]} for key in sorted(rows)],
        columns=usual + sorted(view.classes.keys() - set(usual)),
    )
