"""The rule that would load a refused file. It is tried before it is offered."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from navproof.feeds.storing import FileReport, Storer
from navproof.workspace.sources import Source
from warehouse.database import Connection, scratch
from warehouse.errors import IGNORE, Ask, FileError, quoted

NO_DATE = "YYYY-MM-DD"
_MOST_TRIED_BYTES = 30_000_000
_MOST_TRIALS = 12
_DATE_IN_A_NAME = re.compile(r"(?<!\d)(20\d\d|19\d\d)[-_.]?(0\d|1[0-2])[-_.]?([0-3]\d)(?!\d)")
_OF_ONE_FILE = {"date", "ignore", "set_aside"}

Answers = dict[str, object]
"""Values by a rule's keys, with `columns.nav` for one of its columns."""


@dataclass(frozen=True)
class Preview:
    """What a file would load, and for which funds, indices or securities."""

    report: FileReport
    owners: list[str]

    @property
    def undated(self) -> str:
        rows = " and ".join(
            f"{n:,} row{'s' * (n != 1)} of {kind}" for kind, n in self.report.rows.items()
        )
        more = f" and {len(self.owners) - 6:,} more" if len(self.owners) > 6 else ""
        return f"{rows}, for {', '.join(map(quoted, self.owners[:6]))}{more}"

    def __str__(self) -> str:
        dates = sorted({date for date in (self.report.first_date, self.report.last_date) if date})
        return f"{self.undated}, {' to '.join(dates)}" if dates else self.undated


def with_answers(rule: Source, answers: Answers) -> Source:
    columns = {key[8:]: str(value) for key, value in answers.items() if key.startswith("columns.")}
    update = {key: value for key, value in answers.items() if not key.startswith("columns.")}
    if update.get("date") == NO_DATE:
        update["date"] = "2000-01-31"
    return rule.model_copy(update=update | ({"columns": rule.columns | columns} if columns else {}))


def choices(ask: Ask, path: Path) -> list[object]:
    """A file's own name may give what its content does not."""
    if ask.options or ask.key.startswith("columns."):
        return list(ask.options)
    dated = _DATE_IN_A_NAME.search(path.stem)
    if ask.key == "date":
        return ["-".join(dated.groups()) if dated else NO_DATE]
    return [path.stem.replace(dated[0] if dated else "", "").strip("-_ .") or "NAME"]


def rule_text(match: str, answers: Answers, asks: Mapping[str, Ask] | None = None) -> str:
    """As TOML. With `asks`, each line has its other choices as a comment."""

    def written(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    def comment(key: str) -> str:
        if (ask := (asks or {}).get(key)) is None:
            return ""
        others = [written(each) for each in ask.options if each != answers[key]][:7]
        said = [f"or {', '.join(others)}" if others else "", ask.hint]
        return "; ".join(filter(None, said)) or ("" if ask.options else "the file does not say")

    pattern = "".join(f"[{char}]" if char in "[*?" else char for char in match)
    if _OF_ONE_FILE.isdisjoint(answers):
        # Tomorrow's file will need the same rule.
        pattern = _DATE_IN_A_NAME.sub(lambda date: re.sub(r"\d", "?", date[0]), pattern)
    lines = [(f"{k} = {written(v)}", comment(k)) for k, v in answers.items() if "." not in k]
    if keys := [key for key in answers if "." in key]:
        pairs = ", ".join(f"{key[8:]} = {written(answers[key])}" for key in keys)
        lines.append((f"columns = {{ {pairs} }}", "; ".join(filter(None, map(comment, keys)))))
    body = (f"{line}    # {note}" if note else line for line, note in lines)
    return "\n".join(["[[sources]]", f"match = {written(pattern)}", *body])


@dataclass
class Trials:
    """Loads of one file into a warehouse in memory, each undone at once."""

    path: Path
    own_names: Mapping[str, list[str]]
    _con: Connection = field(default_factory=scratch)
    _count: int = 0

    def preview(self, rule: Source) -> Preview:
        self._count += 1
        self._con.execute("BEGIN")
        try:
            stored = Storer(self._con, None, self.own_names).store(self.path, "", rule, 1)
            owners = self._con.execute("SELECT DISTINCT owner FROM extents ORDER BY 1").fetchall()
            return Preview(stored.report, [row[0] for row in owners])
        finally:
            self._con.execute("ROLLBACK")

    def solutions(
        self, rule: Source, open_asks: list[Ask], answers: Answers, asked: dict[str, Ask]
    ) -> Iterator[tuple[Answers, dict[str, Ask], Preview]]:
        """The answers that load some rows, the likeliest first. Each may raise further
        questions.
        """
        if open_asks:
            ask, *rest = open_asks
            for choice in choices(ask, self.path) if ask.key not in answers else ():
                yield from self.solutions(
                    rule, rest, answers | {ask.key: choice}, asked | {ask.key: ask}
                )
        elif self._count < _MOST_TRIALS:
            try:
                preview = self.preview(with_answers(rule, answers))
            except FileError as error:
                if error.settle and error.settle != IGNORE:
                    yield from self.solutions(rule, error.settle, answers, asked)
            else:
                yield from [(answers, asked, preview)] if preview.owners else []


def refusal_message(
    error: FileError,
    path: Path,
    shown: str,
    rule: Source,
    own_names: Mapping[str, list[str]],
    consequence: str,
) -> str:
    """The fault and its place, then its `consequence`, and then a rule that would settle it."""
    text, asks = f"{error.located(shown)}\n{consequence} ", error.settle
    asked, tried = {ask.key: ask for ask in asks}, ""
    answers: Answers = {ask.key: each[0] for ask in asks if (each := choices(ask, path))}
    with suppress(OSError):
        if asks and asks != IGNORE and path.stat().st_size <= _MOST_TRIED_BYTES:
            if (found := next(Trials(path, own_names).solutions(rule, asks, {}, {}), None)) is None:
                return f"{text}Correct the file, or see what a rule can do with `navproof map`."
            answers, asked, preview = found
            loads = preview.undated if answers.get("date") == NO_DATE else str(preview)
            tried = f"\n# That would load {loads}. `navproof map` writes it for you.\n"
    if not answers:
        return f"{text}Correct the file and run again."
    if "set_aside" in answers:
        text += "Correct the file and run again. Or to load the rest, add to navproof.toml:"
    else:
        text += "To settle it, add to navproof.toml:"
    kept = {f"columns.{ours}": theirs for ours, theirs in rule.columns.items()}
    answers = (kept if any("." in key for key in answers) else {}) | answers
    return f"{text}\n\n{rule_text(rule.match, answers, asked)}\n{tried}"
