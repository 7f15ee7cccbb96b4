"""A fund's report, in three steps that may each run anywhere: attribute, screen and assemble."""

from dataclasses import dataclass, field

from attribution.arrays import AttributionError, as_date, day, days
from attribution.choices import Basis, Model
from attribution.history import History, Steps
from attribution.skill import EffectSeries, effect_series
from navproof.analysis.attribution import Attributor
from navproof.analysis.performance import performance, skills
from navproof.analysis.positioning import positioning, tracking
from navproof.analysis.trail import trail_of
from navproof.checks import fund_problems, problems_in
from navproof.checks.holdings import NoAttribution
from navproof.digests import version
from navproof.errors import Obstacle, Unavailable, details_of
from navproof.inputs.fund import FundInputs, FundSeries
from navproof.results.attribution import ReportAttribution
from navproof.results.catalogue import obstacles
from navproof.results.catalogue.details import Details
from navproof.results.positioning import Positioning
from navproof.results.problems import Audience, Problem
from navproof.results.report import FundReport, Restatement, Trail
from navproof.results.screening import FundScreening
from screening.evidence import Holdings


@dataclass(frozen=True)
class Attributed:
    """What the later steps need of a fund's positions, which are too large to keep.

    `problems` are those of all the data checks. `obstacle` is why there is no attribution, and
    `failed` says that this is an error. `holdings` is what they show the screens, and `rebuilt` the
    fund's and the benchmark's growth as the holdings give it.
    """

    problems: list[Problem] = field(default_factory=list)
    attribution: ReportAttribution | None = None
    obstacle: Details | None = None
    withheld: bool = False
    failed: bool = False
    holdings: Holdings | None = None
    rebuilt: tuple[History, History] | None = None
    effects: EffectSeries | None = None
    trail: Trail | None = None
    positioning: Positioning | None = None


def attribute_and_check(inputs: FundInputs) -> Attributed:
    problems = fund_problems(inputs)
    try:
        return _attributed(Attributor.of(inputs), problems)
    except Exception as error:
        # An estimate is an extra: a fund that discloses nothing gets its report without it.
        failed = not isinstance(error, Unavailable if inputs.discloses else AttributionError)
        obstacle = details_of(error)
        if failed or inputs.discloses:
            problems += problems_in(NoAttribution(obstacle))
        return Attributed(problems, obstacle=obstacle, withheld=failed, failed=failed)


def _attributed(attributor: Attributor, problems: list[Problem]) -> Attributed:
    attribution, sound = attributor.for_report(), attributor.sound_periods()
    guessed = attribution.basis is Basis.ESTIMATED
    reasons = [problem.details for problem in attribution.problems if problem.withholds]
    unfit = obstacles.DataUnfit(reasons=reasons, estimated=guessed) if reasons else None
    if unfit and guessed:
        raise Obstacle(unfit)
    problems = list(dict.fromkeys(problems + attribution.problems))
    holdings = attributor.as_witness(attributor.inputs.screening_window)
    # Each new NAV refines an estimate, which is no reason to correct an edition.
    trail = None if guessed else trail_of(sound, attributor.inputs.terms)
    if unfit:
        return Attributed(problems, obstacle=unfit, withheld=True, holdings=holdings, trail=trail)
    window = attributor.periods.window(day(attribution.start) + days(1), day(attribution.end))
    model = attributor.inputs.terms.model
    fund, benchmark = (
        History.from_returns(
            Steps(sound.starts, sound.ends, each), attributor.inputs.terms.trading_days
        )
        for each in sound.returns()
    )
    return Attributed(
        problems,
        attribution,
        holdings=holdings,
        rebuilt=(fund, benchmark),
        effects=effect_series(sound, model if model is Model.CAMPISI else Model.BRINSON_FACHLER),
        trail=trail,
        positioning=positioning(attributor.inputs, attributor.whole, window),
    )


def _histories(
    series: FundSeries, attributed: Attributed
) -> tuple[History | None, History | None, str]:
    """The fund's growth and its benchmark's, as published or else as the holdings give them.

    The last is the kind of data that the fund's comes from.
    """
    published = series.published
    rebuilt_fund, rebuilt_benchmark = attributed.rebuilt or (None, None)
    benchmark = series.benchmark.history or rebuilt_benchmark
    if published.history and published.source:
        return published.history, benchmark, published.source
    # What is withheld for want of an exchange rate is not rebuilt from the holdings instead.
    return None if published.unconverted else rebuilt_fund, benchmark, "holdings"


def _as_problem(code: str, outcome: Details | FundScreening | None) -> Problem | None:
    if not isinstance(outcome, Details):
        return None
    return Problem.of(code, outcome, audience=Audience.OPERATOR)


def assemble(
    series: FundSeries, attributed: Attributed, screening: FundScreening | Details
) -> FundReport:
    """`screening` is the reason, where the screens could not run."""
    series.require_sound()
    published, terms, attribution = series.published, series.terms, attributed.attribution
    history, benchmark, source = _histories(series, attributed)
    record = performance(series, history, benchmark, source) if history else None
    no_attribution = _as_problem("no-attribution", attributed.obstacle)
    no_screening = _as_problem("no-screening", screening)
    return FundReport(
        fund=series.fund,
        name=terms.name or series.fund,
        category=terms.category,
        currency=series.currency or (attribution.currency if attribution else None),
        benchmark=series.benchmark.name,
        risk_free=series.rates.name,
        as_of=as_date(series.as_of),
        closed=terms.closed if series.is_final else None,
        version=version(),
        performance=record,
        positioning=attributed.positioning,
        tracking=tracking(series, record, attributed.positioning),
        class_of=terms.class_of,
        commentary=series.commentary,
        attribution=attribution,
        attribution_note=no_attribution and no_attribution.message,
        attribution_obstacle=no_attribution,
        withheld=attributed.withheld,
        screening=screening if isinstance(screening, FundScreening) else None,
        screening_note=no_screening and no_screening.message,
        screening_obstacle=no_screening,
        screening_months=series.screening_limits.window_months,
        skill=skills(history, benchmark, series.as_of, attributed.effects),
        problems=attributed.problems,
        restatements=[
            Restatement.model_validate(dict(each))
            for each in sorted(published.restatements, key=lambda each: -abs(each.change))
        ],
    )
