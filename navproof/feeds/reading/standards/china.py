"""The valuation table (估值表) of Chinese fund administrators: a ledger, nested by account code.

The positions are the leaves of the accounts of investments. All else in the net assets, such as
deposits, repos, receivables and payables, is cash.
"""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

from navproof.feeds.reading.sheet import Row, Sheet, as_text
from navproof.feeds.reading.standards.records import Record, number, sheet_of
from warehouse.errors import FileError
from warehouse.kinds import CASH

_SEARCHED_ROWS = 15
_INVESTMENTS = {"1102": "Equity", "1103": "Debt", "1104": "Asset-backed", "1105": "Fund"}
_DERIVATIVES = "3102"
_NET_ASSETS = re.compile(r"(基金|产品|计划|集合计划|信托|委托)?资产净值(合计)?[:：]?")
_DATE = re.compile(r"((?:19|20)\d\d)[年./-]?(\d\d?)[月./-]?(\d\d?)")
_TOLERANCE = 0.001


@dataclass(frozen=True)
class _Entry:
    """A line with a market value. One with no `code` belongs to the account above it."""

    line: int
    account: str
    code: str
    name: str
    quantity: float | None
    value: float


def _plain(row: Row) -> list[str]:
    return ["".join(as_text(cell).split()) for cell in row]


def _value_column(header: list[str], below: list[str]) -> int | None:
    """The market value in the fund's currency. Its name may span a column for each currency."""
    names, spanning = [], ""
    for name, detail in zip_longest(header, below, fillvalue=""):
        spanning = name or spanning
        names.append(spanning + detail)
    places = [at for at, name in enumerate(names) if re.match("(证券)?市值(?!.*[占%比])", name)]
    return next((at for at in places if "本币" in names[at]), next(iter(places), None))


def _entries(sheet: Sheet, top: int, value_at: int) -> tuple[list[_Entry], float | None]:
    """The ledger's entries, and the net assets that follow them."""
    header = _plain(sheet.rows[top])
    places = header.index("科目代码"), header.index("科目名称"), header.index("数量"), value_at
    entries: list[_Entry] = []
    account = ""
    for line, row in zip(sheet.lines[top + 1 :], sheet.rows[top + 1 :], strict=True):
        code, name, quantity, value = (as_text(row[at]) if at < len(row) else "" for at in places)
        amount = number(value)
        if _NET_ASSETS.fullmatch("".join((code or name).split())):
            return entries, amount
        if code:
            account = code[:4] if code[:4].isdigit() else ""
        if account and amount is not None:
            entries.append(_Entry(line, account, code, name, number(quantity), amount))
    return entries, None


def _leaves(entries: list[_Entry]) -> list[_Entry]:
    def is_parent(entry: _Entry, following: _Entry | None) -> bool:
        if following is None or not entry.code or following.account != entry.account:
            return False
        return not following.code or following.code.startswith(entry.code)

    return [one for one, after in zip_longest(entries, entries[1:]) if not is_parent(one, after)]


def _security_code(entry: _Entry, entries: list[_Entry]) -> str:
    """What a leaf's code has beyond that of its account, as `600036` in `11020101600036`."""
    parents = (each.code for each in entries if each.code != entry.code)
    parent = max((code for code in parents if entry.code.startswith(code)), key=len, default="")
    own = re.split("[._]", entry.code.removeprefix(parent).split(" ")[0])[-1]
    return own if len(own) >= 5 else ""


def _position(entry: _Entry, entries: list[_Entry], net_assets: float) -> Record:
    return {
        "Security code": _security_code(entry, entries),
        "Name": re.sub(r"[(（](总价|净价|全价)[)）]$", "", entry.name),
        "Weight": entry.value / net_assets,
        "Market value": entry.value,
        "Quantity": entry.quantity or "",
        "Asset class": _INVESTMENTS.get(entry.account, "Other"),
    }


def _future(entry: _Entry, entries: list[_Entry]) -> Record:
    """It is carried at its contract value, and another account offsets that."""
    listed: Record = {"Weight": 0.0, "Market value": 0.0, "Asset class": "Future"}
    return _position(entry, entries, 1.0) | listed | {"Notional": entry.value}


def _invested(entries: list[_Entry], held: list[_Entry], net_assets: float) -> float:
    """The value of the positions, which must be that of their accounts."""
    accounts = [each for each in entries if each.code == each.account and each.code[:2] == "11"]
    invested, booked = (sum(each.value for each in some) for some in (held, accounts))
    if accounts and abs(invested - booked) > _TOLERANCE * net_assets:
        raise FileError(
            f"the investments add up to {invested:,.2f}, but their accounts to {booked:,.2f}.",
            accounts[0].line,
        )
    return invested


def _positions(entries: list[_Entry], net_assets: float) -> list[tuple[int, Record]]:
    leaves = _leaves(entries)
    held = [each for each in leaves if each.account.startswith("11")]
    futures = [e for e in leaves if e.account == _DERIVATIVES and e.quantity and "冲" not in e.name]
    rest = net_assets - _invested(entries, held, net_assets)
    cash: Record = {"Name": CASH, "Weight": rest / net_assets, "Market value": rest}
    return [
        *((entry.line, _position(entry, entries, net_assets)) for entry in held),
        *((entry.line, _future(entry, entries)) for entry in futures),
        (entries[-1].line, cash | {"Asset class": "Cash"}),
    ]


def _fund(titles: list[str]) -> str:
    """A title runs `house__fund__专用表`, or ends in the words for a valuation table."""
    parts = (part for text in titles for part in re.split("_+", text))
    names = (re.sub("(委托资产)?(资产)?估值表.*", "", part) for part in parts)
    funds = (name for name in names if re.fullmatch(".{2,}(基金|计划|产品|信托|号)", name))
    return next((name for name in funds if name != "证券投资基金"), "")


def _date(titles: list[str]) -> str:
    dates = (_DATE.search(text) for text in titles if "日期" in text or _DATE.fullmatch(text))
    return next(("-".join(found.groups()) for found in dates if found), "")


def read(sheet: Sheet) -> Sheet | None:
    """A forecast (预测) of the next day's table is not read."""
    first_rows = sheet.rows[:_SEARCHED_ROWS]
    texts = [sheet.short_name, *(text for row in first_rows for text in _plain(row))]
    if any("预测" in text for text in texts):
        return None
    for top, row in enumerate(first_rows):
        if {"科目代码", "科目名称", "数量"} <= set(header := _plain(row)):
            below = _plain(next(iter(sheet.rows[top + 1 :]), []))
            if (value_at := _value_column(header, below)) is None:
                return None
            entries, net_assets = _entries(sheet, top, value_at)
            if not (entries and net_assets):
                raise FileError("this valuation table gives no net assets. It may be cut short.")
            titles = [text for title in sheet.rows[:top] for text in _plain(title)]
            fund, date = _fund(titles), _date(titles)
            table = sheet_of(_positions(entries, net_assets), "a valuation table", fund, date)
            return replace(table, name=sheet.name)
    return None
