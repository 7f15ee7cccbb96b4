"""Why a fund has no attribution, or no screening."""

import datetime as dt
from enum import StrEnum

from navproof.results.catalogue.details import AnyDetails, Details, Words, sentences


class ProgramFault(Details):
    """An error that nobody foresaw. Its `text` may hold anything, so no board sees it."""

    error_type: str
    text: str

    def words(self) -> Words:
        return Words(
            "A fault in the reporting software stopped the calculation.",
            in_full=f"{self.error_type}: {self.text}",
        )


class NeedsCorrection(Details):
    """An error that a user can mend, whose `text` is written for that user alone."""

    text: str

    def words(self) -> Words:
        return Words("The fund's data or its settings need a correction first.", in_full=self.text)


class MethodLimit(Details):
    """What the mathematics itself says that it cannot do, from a `DataError`."""

    finding: str
    advice: str

    def words(self) -> Words:
        return Words(self.finding, advice=self.advice)


class SeveralReasons(Details):
    """Each basis for an attribution has its own reason to fail."""

    reasons: tuple[AnyDetails, ...]

    def words(self) -> Words:
        each = [reason.words() for reason in self.reasons]
        return Words(
            sentences(*(words.finding for words in each)),
            sentences(*(words.for_compliance for words in each)),
            sentences(*(words.advice for words in each)),
        )


class DataUnfit(SeveralReasons):
    """An attribution was worked out, but these problems withhold it."""

    estimated: bool

    def words(self) -> Words:
        opening = "The data cannot support it."
        if self.estimated:
            opening = "An estimate from the NAVs is withheld: the data cannot support it."
        return super().words().after(opening)


class Need(StrEnum):
    """Something that attribution needs, of which no more can be said than that it is absent."""

    ANY_BASIS = "any-basis"
    BENCHMARK = "benchmark"
    NAVS = "navs"
    PRICES = "prices"
    HOLDINGS_FOR_BONDS = "holdings-for-bonds"
    HOLDINGS_FOR_A_HEDGE = "holdings-for-a-hedge"
    SEGMENT_RETURNS = "segment-returns"
    SEGMENT_DATES = "segment-dates"


_NEEDS = {
    Need.ANY_BASIS: Words(
        "Attribution needs the benchmark's weights and its constituents' prices, the fund's "
        "weights by segment, or a custodian's table of segments. No holdings have been loaded."
    ),
    Need.BENCHMARK: Words("Attribution needs a benchmark.", advice="Set `benchmark` for the fund."),
    Need.NAVS: Words("Attribution without holdings needs the fund's NAVs, in its own currency."),
    Need.PRICES: Words(
        "Attribution needs prices or returns for the securities held, on two dates at least."
    ),
    Need.HOLDINGS_FOR_BONDS: Words(
        "The attribution of a bond fund needs its holdings. No holdings have been loaded."
    ),
    Need.HOLDINGS_FOR_A_HEDGE: Words(
        "Without holdings, the gain on a currency hedge cannot be told from the manager's choices.",
        advice="Use indices that are hedged as the fund is, and leave `hedge` out.",
    ),
    Need.SEGMENT_RETURNS: Words(
        "Each segment's return needs the benchmark's weights and its constituents' prices, or an "
        "index for each segment.",
        advice="To name such indices, set `segment_indices`.",
    ),
    Need.SEGMENT_DATES: Words("The segments' indices have no two dates in common."),
}


class Lacks(Details):
    need: Need

    def words(self) -> Words:
        return _NEEDS[self.need]


class NoIndexWeights(Details):
    """`suggestion` names the indices with weights that may have been meant, if there are any."""

    index: str
    as_of: dt.date
    suggestion: str = ""

    def words(self) -> Words:
        return Words(
            f"There are no index weights for {self.index} up to {self.as_of}.",
            advice=self.suggestion,
        )


class NoEarlyWeights(Details):
    """A benchmark whose weights begin too late."""

    benchmark: str | None
    before: dt.date

    def words(self) -> Words:
        name = self.benchmark or "The benchmark"
        return Words(f"{name} needs a snapshot of its weights before {self.before}.")


class NoPricedWeights(Details):
    first_price: dt.date
    last_price: dt.date

    def words(self) -> Words:
        return Words(
            "There is no period with both the benchmark's weights and its constituents' prices. "
            f"The prices run from {self.first_price} to {self.last_price}."
        )


class NoCompleteSnapshot(Details):
    owner: str
    latest: AnyDetails
    rest_may_be_cash: bool

    def words(self) -> Words:
        advice = "If the rest is cash, set remainder_is_cash = true."
        return Words(
            sentences(f"No snapshot of {self.owner} is complete.", self.latest.words().finding),
            advice=advice if self.rest_may_be_cash else "",
        )


class NoSegmentIndex(Details):
    """A segment for which no `index` is named, or whose index has no values."""

    segment: str
    index: str | None

    def words(self) -> Words:
        if self.index is None:
            return Words(
                f"The segment {self.segment} has no index.", advice="Set `segment_indices`."
            )
        return Words(
            f"The index {self.index} of the segment {self.segment} has no levels or returns."
        )


class NoSegmentWeights(Details):
    """`other_indices` are the parts of the benchmark that are no segment's index."""

    other_indices: tuple[str, ...]

    def words(self) -> Words:
        return Words(
            "Attribution by segment needs the benchmark's weights.",
            advice=sentences(
                "Load them beside the fund's, or make the benchmark a blend of the segments' "
                "indices.",
                *(f"{index} is no segment's index." for index in self.other_indices),
            ),
        )


class NoExchangeRate(Details):
    """The rate of a `pair`, such as EUR/USD, lacks for a period in which something needs it."""

    pair: str
    period_end: dt.date
    for_a_forward: bool = False

    def words(self) -> Words:
        lacking = f"There is no {self.pair} exchange rate for the period to {self.period_end}"
        if self.for_a_forward:
            finding = f"{lacking}, and a forward on it is held."
        else:
            finding = (
                f"{lacking}, or for one since the snapshot before it, and securities in "
                f"{self.pair[:3]} are held."
            )
        return Words(finding, advice="Load `fx` rates.")


class NoCommonCurrency(Details):
    fund: str
    currencies: tuple[str, ...]

    def words(self) -> Words:
        return Words(
            f"The securities for {self.fund} are in {', '.join(self.currencies)}, and the fund's "
            "own currency is not known.",
            advice="Set `currency` in navproof.toml, and load `fx` rates, so that they can be "
            "converted.",
        )


class NoInterestRate(Details):
    currency: str

    def words(self) -> Words:
        return Words(
            "A currency hedge earns the difference between two interest rates, and there is none "
            f"for {self.currency}.",
            advice="Name a series, or give a rate, under [interest_rates].",
        )


class NoBondTerms(Details):
    examples: tuple[str, ...]

    def words(self) -> Words:
        return Words(
            "The campisi model needs each bond's coupon and maturity, and there are no terms for "
            f"{', '.join(self.examples)} or any other.",
            advice="Load a `bonds` file.",
        )


class NoCurveChosen(Details):
    """There is not just one curve among those `loaded`, and the settings name none."""

    loaded: tuple[str, ...]

    def words(self) -> Words:
        advice = "Load a `curves` file."
        if self.loaded:
            advice = f"Set `curve` to one of {', '.join(self.loaded)}."
        return Words("The campisi model needs a yield curve.", advice=advice)


class NoYields(Details):
    """`suggestion` names the loaded curves that may have been meant."""

    curve: str
    as_of: dt.date
    suggestion: str

    def words(self) -> Words:
        return Words(
            f"The curve {self.curve} has no yields up to {self.as_of}.", advice=self.suggestion
        )
