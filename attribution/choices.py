"""The methods that a caller chooses between."""

from enum import StrEnum
from typing import Self

from attribution.arrays import AttributionError


class ChoiceError(AttributionError):
    """An unknown method, or a combination of methods that means nothing."""


class Choice(StrEnum):
    @classmethod
    def _missing_(cls, value: object) -> Self:
        raise ChoiceError(f"Unknown {cls.__name__.lower()} {value!r}. Use {', '.join(cls)}.")


class Model(Choice):
    BRINSON_FACHLER = "brinson-fachler"
    BHB = "bhb"
    CAMPISI = "campisi"


class Basis(Choice):
    """What is known of the fund, from the most to the least."""

    HOLDINGS = "holdings"
    SEGMENTS = "segments"
    SEGMENT_WEIGHTS = "segment-weights"
    ESTIMATED = "estimated"

    @property
    def is_partial(self) -> bool:
        """Whether selection is only what allocation leaves of the NAV's return."""
        return self in (Basis.SEGMENT_WEIGHTS, Basis.ESTIMATED)


class Interaction(Choice):
    SEPARATE = "separate"
    SELECTION = "selection"
    ALLOCATION = "allocation"


class Linking(Choice):
    CARINO = "carino"
    MENCHERO = "menchero"
    FRONGELLO = "frongello"
    FRONGELLO_REVERSE = "frongello-reverse"
    FRONGELLO_MODIFIED = "frongello-modified"
    ORDER_NEUTRAL = "order-neutral"
    DAVIES_LAKER = "davies-laker"
    GEOMETRIC = "geometric"
    GEOMETRIC_WEBER = "geometric-weber"
    GEOMETRIC_MENCHERO = "geometric-menchero"

    @classmethod
    def _missing_(cls, value: object) -> Self:
        return cls("frongello") if value == "grap" else super()._missing_(value)

    @property
    def is_geometric(self) -> bool:
        return self.startswith("geometric")


class Per(Choice):
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"

    @property
    def months(self) -> int:
        return {Per.MONTH: 1, Per.QUARTER: 3, Per.YEAR: 12}[self]


class Rebalance(Choice):
    DAILY = "daily"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    YEARLY = "yearly"
    NEVER = "never"


def settle_interaction(
    linking: Linking, model: Model, interaction: Interaction | None, nested: bool
) -> Interaction:
    """The treatment of interaction that goes with the other choices, or why there is none."""
    totals_only = linking is Linking.DAVIES_LAKER
    if model is Model.CAMPISI and (linking.is_geometric or totals_only or nested):
        raise ChoiceError(
            "The campisi model has effects that add up, by one classification. Use an arithmetic "
            "linker such as carino, and one column in `by`."
        )
    if linking.is_geometric and model is Model.BHB:
        raise ChoiceError(
            f"{linking} linking measures each segment against the whole benchmark, which the "
            "bhb model does not do. Use the brinson-fachler model."
        )
    if nested and (totals_only or (linking.is_geometric and linking is not Linking.GEOMETRIC)):
        raise ChoiceError(
            f"{linking} effects cannot be split into nested levels. Use an arithmetic linker such "
            "as carino, geometric, or one classification."
        )
    if nested and model is Model.BHB:
        raise ChoiceError(
            "Nested decisions measure each level against its parent, which the bhb model does "
            "not do. Use the brinson-fachler model."
        )
    if model is Model.CAMPISI:
        return Interaction.SELECTION
    if nested:
        only, reason = Interaction.SELECTION, "Nested decisions are top-down"
    elif linking is Linking.GEOMETRIC:
        only, reason = Interaction.SELECTION, "Bacon's geometric selection includes interaction"
    elif linking is Linking.GEOMETRIC_MENCHERO:
        only, reason = Interaction.SELECTION, "Menchero's geometric selection includes interaction"
    elif linking is Linking.GEOMETRIC_WEBER:
        only, reason = Interaction.SEPARATE, "Weber's interaction has a part in no segment"
    else:
        return interaction or Interaction.SEPARATE
    if interaction not in (None, only):
        raise ChoiceError(f"{reason}, so interaction can only be '{only}', not '{interaction}'.")
    return only
