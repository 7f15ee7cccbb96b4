"""Moves that look like a split, a slipped decimal point, a payout or a corporate action."""

import datetime as dt
from fractions import Fraction
from typing import Literal

from navproof.results.catalogue.details import AnyDetails, Details, Side, Words, sentences
from navproof.results.catalogue.values import OfSeries

LoneMoveCause = Literal["payout-missing", "payout-twice", "consolidation"]

_OR_CONFIRM = "or list the date under [confirmed_moves]."


def _split_terms(new_for_one: float) -> str:
    terms = Fraction(new_for_one).limit_denominator(1000 if new_for_one < 1 else 10)
    return f"{terms.numerator}-for-{terms.denominator}"


class DatedMove(OfSeries):
    """Something that happened to a series on one date."""

    date: dt.date


class MisdeclaredSplit(DatedMove):
    """A declared split that the values contradict. They show what was meant, and are read so."""

    new_for_one: float
    mistake: Literal["split-twice", "split-inverted", "split-misdated"]

    def words(self) -> Words:
        mistake = {
            "split-twice": "it is adjusted for that already, so the split would be applied twice. "
            "It is not applied again",
            "split-inverted": "it moves the other way. A split is new shares for one old, so it is "
            "taken the other way round",
            "split-misdated": "it moves by that much on another day close by, where the split is "
            "applied instead",
        }[self.mistake]
        terms = _split_terms(self.new_for_one)
        return Words(f"{self.series} has a {terms} split declared on {self.date}, but {mistake}.")


class SuddenMove(DatedMove):
    """A move that markets hardly ever make. `split_factor` is that of the nearest usual split."""

    move: float
    likely: Literal["split", "decimal", "jump"]
    split_factor: float

    @property
    def size_points(self) -> float | None:
        """A fund's or an index's values are not used across a split or a slipped point."""
        counts = self.measure != "price" and self.likely == "jump"
        return 100 * abs(self.move) if counts else None

    def words(self) -> Words:
        seen = f"{self.series} moves by {self.move:+.1%} on {self.date}, {self._explanation}."
        if self.measure == "price":
            remedy = "Give the split beside" if self.likely != "decimal" else "Correct"
            return Words(seen, advice=f"{remedy} that price, {_OR_CONFIRM}")
        treatment = {
            "split": "No return is given across that date.",
            "decimal": "It is left out there.",
        }
        return Words(sentences(seen, treatment.get(self.likely)))

    @property
    def _explanation(self) -> str:
        if self.likely == "decimal":
            return "and then back, which looks like a slipped decimal point"
        if self.likely == "jump":
            return (
                "which is far beyond its other moves and may be a split, a change of currency or "
                "an error"
            )
        factor = self.split_factor
        terms = _split_terms(factor if self.move < 0 else 1 / factor)
        verb = "may be real, or" if factor < 2 else "looks like"
        text = f"which {verb} an undeclared {terms} split"
        if factor in (10, 100, 1000):
            text += " or a slipped decimal point"
        if factor == 100:
            text += ", or a change between pence and pounds"
        return text


class Rebased(DatedMove):
    """A later file gave `overlap` dates again, all multiplied by one `factor`."""

    factor: float
    overlap: int

    def words(self) -> Words:
        return Words(
            f"{self.series} was multiplied by {self.factor:.4g} on {self.overlap} dates from "
            f"{self.date} in a later file. That was taken as a rebasing, so earlier values were "
            "rescaled to match.",
            advice="If it is a correction, set corrections = true for that file in [[sources]].",
        )


class LoneMove(DatedMove):
    """A move of a NAV that dwarfs those around it."""

    move: float
    against_benchmark: bool
    likely: LoneMoveCause

    @property
    def size_points(self) -> float:
        return 100 * abs(self.move)

    def words(self) -> Words:
        verb = "falls" if self.move < 0 else "rises"
        against = " against its benchmark" if self.against_benchmark else ""
        cause = {
            "payout-missing": "Unless the loss is real, a distribution has not been added back.",
            "payout-twice": "A distribution was added back then, though the NAV did not fall: it "
            "may count twice.",
            "consolidation": "Unless the gain is real, the NAV is wrong, or units were "
            "consolidated.",
        }[self.likely]
        advice = {"consolidation": "A consolidation can be declared as a split."}
        return Words(
            f"{self.series} {verb} {abs(self.move):.1%} on {self.date}{against}, far more than on "
            f"the days around it. {cause}",
            advice=advice.get(self.likely, ""),
        )


class UnjoinedDownloads(Details):
    owner: str
    date: dt.date

    def words(self) -> Words:
        return Words(
            f"The adjusted closes of {self.owner} come from downloads that meet on {self.date} "
            "without overlapping, and that do not give their payouts, so some income may be lost.",
            advice="Download the whole history again, or let each download overlap the last.",
        )


class UndeclaredSpinOff(DatedMove):
    move: float
    new_security: str

    def words(self) -> Words:
        return Words(
            f"{self.series} moves by {self.move:+.1%} on {self.date}, when {self.new_security} is "
            "first priced, which looks like an undeclared spin-off.",
            advice=f"Declare it under [[corporate_actions]], {_OR_CONFIRM}",
        )


class MoveNotInNav(DatedMove):
    move: float

    def words(self) -> Words:
        return Words(
            f"{self.series} moves by {self.move:+.1%} on {self.date}, but the NAV does not show "
            "it. A spin-off, a special dividend or a split may be undeclared, or the price may be "
            "wrong.",
            advice=f"Declare what happened, {_OR_CONFIRM}",
        )


class HeldMove(Details):
    """A doubtful move in a security's price, and its worth to the side that it moves most."""

    price_move: AnyDetails
    side: Side
    points: float

    @property
    def size_points(self) -> float:
        return self.points

    @property
    def shared_cause(self) -> Details:
        return self.price_move

    def words(self) -> Words:
        move = self.price_move.words()
        worth = f"It moves the {self.side}'s return by {self.points:.2f} points."
        return Words(sentences(move.finding, worth), advice=move.advice)


class PricesEnded(Details):
    security: str
    last: dt.date
    weight: float

    def words(self) -> Words:
        return Words(
            f"The prices of {self.security} stop on {self.last}, when it was {self.weight:.1%} of "
            "the fund, and it is taken to earn nothing from then on.",
            advice="If it merged or was bought, declare that under [[corporate_actions]].",
        )
