"""`setup`: asking what the inbox leaves open, and showing what it would load."""

from contextlib import suppress

import typer

from navproof.cli import terminal
from navproof.cli.asking import ask
from navproof.errors import UsageError
from navproof.feeds.setup.inbox_setup import InboxSetup
from navproof.results.setup import FeedPlan, Question, SetupPlan
from reports import formats as f


def _heading(feed: FeedPlan) -> str:
    return feed.match if len(feed.files) == 1 else f"{feed.match}, {len(feed.files):,} files"


def show(plan: SetupPlan) -> None:
    for feed in plan.feeds:
        terminal.say(f"{_heading(feed)}: {feed.loads or 'nothing would load'}")
        asked = [question.text for question in feed.questions]
        told = {
            "settled": feed.proofs,
            "warning": feed.warnings,
            "refused": feed.errors,
            "open": asked,
        }
        for label, lines in told.items():
            for line in lines:
                terminal.say(f"  {label}: {line}")
    for index, keys in plan.benchmarks.items():
        for key, fund in keys.items():
            terminal.say(f"{index} takes the {key.removesuffix('_of')} of the fund {fund}.")


def _next_question(plan: SetupPlan, left: set[str]) -> tuple[FeedPlan, Question] | None:
    feeds = {question.id: feed for feed in plan.feeds for question in feed.questions}
    return next(((feeds[each.id], each) for each in plan.questions if each.id not in left), None)


def _planned(setup: InboxSetup) -> SetupPlan:
    plan = setup.plan()
    terminal.progress_done()
    return plan


def _put(setup: InboxSetup, feed: FeedPlan, question: Question) -> SetupPlan | None:
    """The plan under the answer, or `None` if it is left open. A bad answer is asked again."""
    scope = question.id.rpartition(": ")[0]
    terminal.say(f"\n{_heading(feed) if scope == feed.match else scope}")
    for line in question.sample:
        terminal.say(f"    {line}")
    while (answer := ask(question)) is not None:
        setup.answers[question.id] = answer
        try:
            plan = _planned(setup)
        except UsageError as error:
            terminal.say(str(error))
        else:
            after = [each for each in plan.feeds if each.match == feed.match]
            if not any(each.errors and not (each.loads or each.questions) for each in after):
                return plan
            terminal.say(f"That cannot be: {after[0].errors[0]}")
        del setup.answers[question.id]
    return None


def _interview(setup: InboxSetup) -> None:
    """The end of the input leaves the remaining questions open."""
    plan, left = _planned(setup), set[str]()
    if plan.questions:
        terminal.say("Answer what the files do not say. Enter alone leaves a question for later.")
    with suppress(typer.Abort):
        while found := _next_question(plan, left):
            if answered := _put(setup, *found):
                plan = answered
            else:
                left.add(found[1].id)
    terminal.say()


def set_up(setup: InboxSetup, yes: bool, as_json: bool) -> None:
    if not (yes or as_json):
        _interview(setup)
    plan = setup.plan() if as_json and not yes else setup.save()
    terminal.output(plan, show, as_json)
    if as_json:
        return
    rules = sum(feed.rules.count("[[sources]]") for feed in plan.feeds)
    written = f"Added {f.count(rules, 'rule')} to navproof.toml." if rules else "No rule was added."
    terminal.say(f"\n{f.count(len(plan.feeds), 'feed')}. {written}")
    if still_open := len(plan.questions):
        terminal.say(f"Still open: {f.count(still_open, 'question')}, which `navproof setup` asks.")
    if any(feed.loads for feed in plan.feeds):
        terminal.say("`navproof ingest` loads the files.")
