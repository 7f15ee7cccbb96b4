"""Every data check. To add one, write its function and its entry in the catalogue, and list it
in `CHECKS`.
"""

from typing import Any

from navproof.checks import classes, feeds, holdings, moves, prices, shared, values
from navproof.checks.check import Check
from navproof.checks.feeds import EveryFeed
from navproof.checks.holdings import AttributedWindow, NoAttribution
from navproof.inputs.fund import FundInputs
from navproof.inputs.published import Published
from navproof.inputs.shared import Moves, SharedInputs
from navproof.results.problems import Audience, Problem, Withheld

OPERATOR, COMPLIANCE, BOARD = Audience
RETURNS, BENCHMARK, ATTRIBUTION = Withheld

CHECKS: tuple[Check[Any], ...] = (
    # A fund's or an index's own values
    Check("rebased", COMPLIANCE, None, Published, moves.rebased),
    Check("not-positive", BOARD, None, Published, values.not_positive),
    Check("jump", BOARD, RETURNS, Published, moves.published_jumps),
    Check("gap", BOARD, RETURNS, Published, values.missing_returns),
    Check("month-dated", BOARD, None, Published, values.first_days),
    Check("adjusted-close", BOARD, None, Published, moves.unjoined_downloads),
    Check("missing", OPERATOR, BENCHMARK, Published, values.unusable),
    # One fund
    Check("distribution", BOARD, None, FundInputs, moves.lone_moves),
    Check("gap", BOARD, None, FundInputs, values.missing_navs),
    Check("missing", BOARD, RETURNS, FundInputs, values.unconverted_fund),
    Check("missing", BOARD, BENCHMARK, FundInputs, values.unconverted_benchmark),
    Check("missing", BOARD, None, FundInputs, values.unhedged_benchmark),
    Check("price-index", BOARD, None, FundInputs, values.price_index),
    Check("uncompared", BOARD, BENCHMARK, FundInputs, values.uncompared),
    Check("gap", BOARD, None, FundInputs, values.skipped_days),
    Check("share-class", BOARD, None, FundInputs, classes.disagreeing_classes),
    Check("note", OPERATOR, None, FundInputs, feeds.load_notes),
    Check("unvalued", BOARD, None, FundInputs, feeds.unvalued_positions),
    Check("refused", BOARD, None, FundInputs, feeds.refused_files),
    Check("future", OPERATOR, None, FundInputs, feeds.future_rows),
    Check("restatement", BOARD, None, FundInputs, values.material_restatements),
    Check("missing", OPERATOR, BENCHMARK, FundInputs, feeds.missing_benchmark),
    Check("stale", BOARD, None, FundInputs, feeds.stale),
    Check("calendar", OPERATOR, None, FundInputs, feeds.ended_calendar),
    # One fund's attribution over one window
    Check("no-attribution", OPERATOR, ATTRIBUTION, NoAttribution, holdings.no_attribution),
    Check("currency", OPERATOR, None, AttributedWindow, holdings.assumed_currency),
    Check("snapshot", OPERATOR, None, AttributedWindow, holdings.snapshots_set_aside),
    Check("snapshot", OPERATOR, None, AttributedWindow, holdings.better_bases),
    Check("coverage", BOARD, ATTRIBUTION, AttributedWindow, holdings.coverage),
    Check("unpriced", BOARD, None, AttributedWindow, holdings.last_prices),
    Check("derivatives", BOARD, None, AttributedWindow, holdings.derivatives),
    Check("not-modelled", BOARD, ATTRIBUTION, AttributedWindow, holdings.unmodelled_bonds),
    Check("not-modelled", OPERATOR, None, AttributedWindow, holdings.assumed_shares),
    Check("gap", BOARD, ATTRIBUTION, AttributedWindow, holdings.missing_periods),
    Check("jump", BOARD, ATTRIBUTION, AttributedWindow, prices.price_jumps),
    Check("corporate-action", BOARD, ATTRIBUTION, AttributedWindow, prices.unseen_moves),
    Check("corporate-action", BOARD, None, AttributedWindow, prices.ended_prices),
    Check("no-dividends", BOARD, None, AttributedWindow, prices.prices_without_income),
    Check("adjusted-close", BOARD, None, AttributedWindow, prices.unjoined_prices),
    Check("date-offset", OPERATOR, ATTRIBUTION, AttributedWindow, holdings.shifted_dates),
    Check("index-difference", BOARD, ATTRIBUTION, AttributedWindow, holdings.index_difference),
    Check("residual", BOARD, ATTRIBUTION, AttributedWindow, holdings.residual),
    Check("unreconciled", BOARD, None, AttributedWindow, holdings.unreconciled),
    Check("policy", OPERATOR, None, AttributedWindow, holdings.unusable_policy),
    # The workspace as a whole
    Check("missing", OPERATOR, None, SharedInputs, shared.missing_funds),
    Check("spelling", OPERATOR, None, SharedInputs, shared.alike_spellings),
    Check("empty", OPERATOR, None, SharedInputs, shared.empty_files),
    Check("note", OPERATOR, None, SharedInputs, shared.market_notes),
    Check("future", OPERATOR, None, SharedInputs, feeds.future_rows),
    Check("jump", OPERATOR, None, Moves, moves.series_jumps),
    Check("rebased", OPERATOR, None, Moves, moves.rebased),
    Check("stale", COMPLIANCE, None, EveryFeed, feeds.all_quiet),
)


def problems_in(*data: object) -> list[Problem]:
    """What the checks that look at each of these find, in the table's order."""
    return [
        problem
        for each in data
        for check in CHECKS
        if isinstance(each, check.looks_at)
        for problem in check.problems(each)
    ]


def fund_problems(inputs: FundInputs) -> list[Problem]:
    return problems_in(inputs.published, *inputs.benchmark.levels.values(), inputs)


def shared_problems(inputs: SharedInputs) -> list[Problem]:
    return problems_in(inputs, *inputs.price_moves)
