"""Every entry of the catalogue, whatever its facts, keeps to what each reader may be told."""

import datetime as dt
import re
import typing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from navproof.results import Problem
from navproof.results.catalogue import moves, obstacles
from navproof.results.catalogue.details import Details
from navproof.results.report import FundSummary

PRIVATE_FIELDS = {"path", "text", "error_type", "main_class", "suggestion", "loaded", "advice"}
ADVICE = re.compile(r"`|\[\[?[a-z_]+\]| = |\.toml|(^|\. )(Set|Load|Give|Declare|Name|Use|Upgrade) ")
SECRET = "s3cret"


def kinds(base=Details):
    for kind in base.__subclasses__():
        yield from kinds(kind)
        if not kind.__subclasses__() or kind is obstacles.SeveralReasons:
            yield kind


def values_of(name, annotation):
    if annotation is Details:
        return st.just(obstacles.ProgramFault(error_type=SECRET, text=SECRET))
    if typing.get_origin(annotation) is typing.Annotated:
        return values_of(name, typing.get_args(annotation)[0])
    if typing.get_origin(annotation) is tuple:
        return st.lists(values_of(name, typing.get_args(annotation)[0]), min_size=1, max_size=2)
    if type(None) in typing.get_args(annotation):
        return st.none() | values_of(name, typing.get_args(annotation)[0])
    plain = {
        str: st.just(SECRET if name in PRIVATE_FIELDS else "Acme Corp."),
        int: st.sampled_from([-1, 1, 2]),
        float: st.sampled_from([-0.48, 0.5, 2.0, 100.0]),
        dt.date: st.just(dt.date(2024, 6, 12)),
    }
    return plain[annotation] if annotation in plain else st.from_type(annotation)


@pytest.mark.parametrize("kind", list(kinds()), ids=lambda kind: kind.__name__)
@settings(max_examples=12)
@given(data=st.data())
def test_a_board_reads_no_advice_and_nothing_private_and_the_facts_survive_json(kind, data):
    facts = {name: values_of(name, field.annotation) for name, field in kind.model_fields.items()}
    problem = Problem.of("code", kind(**data.draw(st.fixed_dictionaries(facts))))
    board = problem.board_message or ""
    assert SECRET not in board and not ADVICE.search(board)
    assert problem.compliance_message and problem.message.startswith(problem.compliance_message)
    assert not ADVICE.search(problem.compliance_message)
    assert Problem.model_validate_json(problem.model_dump_json()) == problem


def test_the_json_has_the_facts_the_size_and_each_readers_words():
    move = moves.MoveNotInNav(measure="price", owner="VOD [LSE]", date="2024-06-12", move=-0.48)
    held = moves.HeldMove(price_move=move, side="fund", points=1.25)
    shown = Problem.of("corporate-action", held).to_dict()
    assert shown["size_points"] == 1.25
    assert shown["details"]["price_move"] == {
        "kind": "MoveNotInNav", "measure": "price", "owner": "VOD [LSE]", "date": "2024-06-12",
        "move": -0.48,
    }  # fmt: skip
    assert shown["board_message"].startswith("The price of VOD [LSE] moves by -48.0% on 2024-06-12")
    assert shown["message"] == shown["board_message"] + (
        " Declare what happened, or list the date under [confirmed_moves]."
    )


@pytest.mark.parametrize("details", [{}, {"details": {"kind": "NoLongerKnown", "x": 1}}])
def test_a_problem_stored_by_another_release_is_read_and_its_message_kept_from_boards(details):
    stored = {"code": "conflict", "message": "inbox/a.csv and inbox/b.csv disagree.", **details}
    problem = Problem.model_validate(stored)
    assert problem.message_for("operator") == problem.message_for("compliance") == stored["message"]
    assert problem.message_for("board") == "The data has a problem."


def test_a_correction_stored_by_an_earlier_release_still_says_what_it_changed():
    lists = {"What this correction changes": ["The NAV was restated."]}
    brief = {"subject": "", "opening": [], "lists": lists, "closing": ""}
    stored = {"fund": "A", "name": "A", "category": None, "tests": [], "brief": brief}
    assert FundSummary.model_validate(stored).changes == ["The NAV was restated."]
