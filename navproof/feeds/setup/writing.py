"""Rules as TOML, and their way into `navproof.toml`, whose own text stays as it is."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import tomlkit

from navproof.errors import SettingsError
from navproof.feeds.file_names import literal_pattern
from navproof.feeds.setup.answers import Answers, rule_keys
from navproof.feeds.setup.drafting import Draft
from navproof.feeds.setup.questions import EACH
from navproof.results.setup import Option, Question
from navproof.workspace.files import write_whole
from navproof.workspace.folder import read_settings
from navproof.workspace.sources import FILE, OWNER_KEYS, Source, stem
from warehouse.errors import OTHER_CURRENCY, PAIR


def _written(value: object) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z_]+", key) else _written(key) for key in value)
        pairs = (
            f"{key} = {_written(item)}" for key, item in zip(keys, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def rule_text(match: str, keys: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    lines = [f"# {line}" for comment in comments for line in textwrap.wrap(comment, 96)]
    lines += ["[[sources]]", f"match = {_written(match)}"]
    return "\n".join(lines + [f"{key} = {_written(value)}" for key, value in keys.items()])


def _shared(draft: Draft, by_series: dict[str, Answers]) -> Answers:
    """What holds for each series of a feed, and so for one that joins it later."""
    series = draft.feed.series
    if len(series) < 2 or by_series.keys() != series.keys():
        return {}
    shared: Answers = {}
    for key, value in next(iter(by_series.values())).items():
        values = {pattern: answers.get(key) for pattern, answers in by_series.items()}
        if all(each == value for each in values.values()) and key not in OWNER_KEYS:
            shared[key] = value
        elif key in OWNER_KEYS and all(
            values[file.series] == stem(file.name) for file in draft.feed.files
        ):
            shared[key] = FILE
    return shared


def _gathered(draft: Draft) -> dict[str, tuple[Answers, list[str]]]:
    """Answers and their reasons by scope, the widest first, with what all series share moved up."""
    feed = draft.feed
    scopes = sorted(draft.answers, key=lambda scope: scope not in feed.series)
    gathered = {
        scope: (dict(draft.answers[scope]), list(draft.reasons[scope]))
        for scope in (feed.match, *scopes)
    }
    by_series = {scope: gathered[scope][0] for scope in scopes if scope in feed.series}
    for key, value in _shared(draft, by_series).items():
        gathered[feed.match][0][key] = value
        for scope, answers in by_series.items():
            del answers[key]
            gathered[feed.match][1].extend(gathered[scope][1])
    return gathered


def rules_of(draft: Draft) -> str:
    """One rule for the feed, and one for each series or file that differs.

    Nothing is written for a feed of which no file would load.
    """
    if not (draft.previews or any(answers.get("ignore") for answers in draft.answers.values())):
        return ""
    texts = []
    for scope, (answers, reasons) in _gathered(draft).items():
        if keys := rule_keys(draft.feed.within(scope)[0].rule, answers):
            texts.append(rule_text(draft.feed.pattern(scope), keys, list(dict.fromkeys(reasons))))
    return "\n\n".join(texts)


def _choices(question: Question, rule: Source) -> list[str]:
    """Each answer as the line of a rule that it would make."""
    key, blank = question.key, "YYYY-MM-DD" if question.key == "date" else "…"
    if key in (OTHER_CURRENCY, PAIR):
        one = "    # one of this currency costs the rate"
        return [f'base = "…"{one}', 'quote = "…"    # the rate is a price in this currency']
    lines = []
    for option in question.options or [Option(value=blank, meaning="")]:
        for name, value in rule_keys(rule, {key: option.value}).items():
            meaning = f"    # {option.meaning}" if option.meaning else ""
            lines += [f"{name} = {_written(value)}{meaning}"] if value != EACH else []
    return lines


def rule_to_complete(draft: Draft) -> str:
    """For a feed's first file: what is proved, and as comments the answers to what is not."""
    file = draft.feed.files[0]
    keys = rule_keys(file.rule, draft.answers_for(file))
    of_one_file = any(question.key == "date" for question in draft.questions)
    lines = [rule_text(literal_pattern(file.name) if of_one_file else file.series, keys)]
    for question in draft.questions:
        lines += [f"# {line}" for line in (question.text, *_choices(question, draft.rule(file)))]
    return "\n".join(lines)


def _with_benchmarks(text: str, benchmarks: Mapping[str, Mapping[str, str]]) -> str:
    document = tomlkit.parse(text)
    tables = document.setdefault("benchmarks", tomlkit.table(is_super_table=True))
    for index, keys in benchmarks.items():
        tables.setdefault(index, tomlkit.table()).update(keys)
    return tomlkit.dumps(document)


def add_to_settings(
    path: Path, rules: str, benchmarks: Mapping[str, Mapping[str, str]] | None = None
) -> None:
    """If they would spoil the settings, those stay as they were."""
    before = path.read_bytes() if path.exists() else b""
    text = before.decode("utf-8-sig").replace("\r\n", "\n")
    if benchmarks:
        text = _with_benchmarks(text, benchmarks)
    if rules:
        text = f"{text.rstrip()}\n\n{rules}\n".lstrip("\n")
    write_whole(path, text.replace("\n", "\r\n" if b"\r\n" in before else "\n").encode())
    try:
        read_settings(path)
    except SettingsError:
        write_whole(path, before)
        raise
