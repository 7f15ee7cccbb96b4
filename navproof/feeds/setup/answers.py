"""From answers to the keys of a rule."""

import re
from collections.abc import Mapping

from pydantic import ValidationError

from navproof.errors import UsageError
from navproof.workspace.sources import Source
from warehouse.errors import DIRECTION, OTHER_CURRENCY, PAIR

Answers = dict[str, object]
"""Values by what was asked: mostly a rule's key, or `columns.nav` for one of its columns."""
_COLUMN = "columns."


def _currencies(answers: Mapping[str, object]) -> dict[str, object]:
    if PAIR in answers:
        letters = re.sub(r"\W", "", str(answers[PAIR])).upper()
        if not re.fullmatch("[A-Z]{6}", letters):
            raise UsageError(f"{answers[PAIR]!r} is not a pair of currencies, such as EUR/USD.")
        return {"base": letters[:3], "quote": letters[3:]}
    if OTHER_CURRENCY in answers and DIRECTION in answers:
        return {str(answers[DIRECTION]): str(answers[OTHER_CURRENCY]).upper()}
    return {}


def rule_keys(rule: Source, answers: Mapping[str, object]) -> dict[str, object]:
    """A table such as `columns` replaces an earlier rule's whole, so it takes that one's along."""
    columns = {k.removeprefix(_COLUMN): v for k, v in answers.items() if k.startswith(_COLUMN)}
    others = {PAIR, OTHER_CURRENCY, DIRECTION}
    keys = {k: v for k, v in answers.items() if not k.startswith(_COLUMN) and k not in others}
    if columns:
        keys["columns"] = rule.columns | columns
    return keys | _currencies(answers)


def with_answers(rule: Source, answers: Mapping[str, object]) -> Source:
    try:
        return Source.model_validate({"match": rule.match} | rule.stated | rule_keys(rule, answers))
    except ValidationError as error:
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ")
        raise UsageError(f"{fault['loc'][0]}: {message}") from None
