"""Every figure behind a manager report, as a workbook of real numbers."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from typing import Any

import xlsxwriter

from navproof.results.report import FundReport
from reports.formats import label

_Json = dict[str, Any]
"""The sheets follow the JSON, so that a new figure appears in them by itself."""

_PLAIN = re.compile(
    r"ratio|beta|rho|p_value|statistic|years_needed|limit|^(old|new|fund_value|benchmark_value)$"
    r"|theta|_index|correlation|expected|^gap_|_bp$|_pct$|_points$|duration|holdings$|r_squared|^years$"
)


def _pairs(document: _Json, prefix: str = "") -> Iterator[_Json]:
    """The single figures of a document, with nested names joined."""
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _pairs(value, f"{prefix}{key} · ")
        elif (key == "interval" or prefix.endswith("intervals · ")) and value:
            yield from _pairs(dict(zip(("low", "high"), value, strict=True)), f"{prefix}{key} · ")
        elif not isinstance(value, list):
            yield {"figure": prefix + key, "value": value}


def _tables(report: _Json) -> Iterator[tuple[str, list[_Json]]]:
    yield "Report", list(_pairs({k: v for k, v in report.items() if not isinstance(v, dict)}))
    if performance := report["performance"]:
        growth = performance["growth"]
        yield "Returns", performance["returns"]
        yield "Falls", performance["drawdowns"]
        yield "Calendar years", performance["years"]
        yield "Risk", list(_pairs({**performance["risk"], **growth, "benchmark": []}))
        other = growth["benchmark"] or [None] * len(growth["dates"])
        columns = zip(growth["dates"], growth["fund"], other, growth["drawdown"], strict=True)
        names = ("date", "fund_value", "benchmark_value", "drawdown")
        yield "Growth", [dict(zip(names, row, strict=True)) for row in columns]
    if attribution := report["attribution"]:
        order = attribution["order_dependence"]
        yield "Attribution", list(_pairs({**attribution, "order_dependence": []}))
        yield "Segments", attribution["segments"] or attribution["carino_segments"]
        yield "Latest quarter", (attribution["quarter"] or {}).get("segments", [])
        yield (
            "Levels",
            [{"by": at["by"], **row} for at in attribution["levels"] for row in at["segments"]],
        )
        yield "Securities", attribution["securities"]
        yield "Currencies", attribution.get("currencies", [])
        for key in ("parts", "sectors", "bands", "curve"):
            yield f"Bond {key}", attribution.get("bonds", {}).get(key, [])
        yield "Weights", [{"date": row["date"], **row["weights"]} for row in attribution["weights"]]
        yield "By period", attribution["per"]
        yield "Cumulated", attribution["path"]
        yield "Methods", attribution["methods"]
        yield "Order dependence", list(_pairs(order))
        yield "Gap by segment", order["segments"]
        yield "Gap by month", order["months"]
    if held := report["positioning"]:
        yield "Positioning", list(_pairs(held))
        lists = ("largest", "overweights", "underweights")
        yield "Positions", [{"list": key, **row} for key in lists for row in held[key]]
    if screening := report["screening"]:
        yield "Screening", list(_pairs(screening))
        shown = ("title", "status", "statistic", "p_value", "reason")
        yield "Screens", [{key: test[key] for key in shown} for test in screening["tests"]]
        yield "Screen details", list(_pairs({t["name"]: t["details"] for t in screening["tests"]}))
        yield "Rolling", screening["rolling"]
    yield "Skill", report["skill"]
    yield "Restatements", report["restatements"]
    yield (
        "Data problems",
        [
            {"problem": each["message"], "code": each["code"], "size_points": each["size_points"]}
            for each in report["problems"]
        ],
    )


def workbook(report: FundReport) -> bytes:
    out = io.BytesIO()
    book = xlsxwriter.Workbook(out, {"in_memory": True})
    book.set_properties(
        {"title": report.name, "created": dt.datetime.combine(report.as_of, dt.time())}
    )
    formats = {
        "head": book.add_format({"bold": True, "bottom": 1}),
        "percent": book.add_format({"num_format": "0.00%"}),
        "plain": book.add_format({"num_format": "#,##0.0000"}),
        "whole": book.add_format({"num_format": "#,##0"}),
        "date": book.add_format({"num_format": "yyyy-mm-dd"}),
    }
    for name, rows in _tables(report.to_dict()):
        if not rows:
            continue
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for column, key in enumerate(dict.fromkeys(key for row in rows for key in row)):
            sheet.write_string(
                0, column, "Month" if key == "month" else label(key), formats["head"]
            )
            longest = max(len(row[key]) if isinstance(row.get(key), str) else 12 for row in rows)
            sheet.set_column(column, column, min(max(longest, len(key)) + 2, 90))
            for at, row in enumerate(rows, 1):
                _write(
                    sheet,
                    at,
                    column,
                    row.get(key),
                    row["figure"] if key == "value" else key,
                    formats,
                )
    book.close()
    return out.getvalue()


def _write(
    sheet: Any, row: int, column: int, value: object, name: str, formats: dict[str, Any]
) -> None:
    """Text is always written as text, so that a name such as `=1+1` never becomes a formula."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        plain = (
            _PLAIN.search(name.replace("doubt_ratio · ", "doubt_ratio_").split(" · ")[-1])
            or "interval ·" in name
        )
        kind = "whole" if isinstance(value, int) else "plain" if plain else "percent"
        sheet.write_number(row, column, value, formats[kind])
    elif (
        isinstance(value, str)
        and re.search("date|start|end|as_of", name)
        and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    ):
        sheet.write_datetime(row, column, dt.date.fromisoformat(value), formats["date"])
    elif value is not None:
        sheet.write_string(row, column, str(value))
