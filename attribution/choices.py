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

    @classmethod
    def _missing_(cls, value: object) -> Self:
        return cls("frongello") if value == "grap" else super()._missing_(value)

    @property
    def is_geometric(self) -> bool:
        return self in (Linking.GEOMETRIC, Linking.GEOMETRIC_WEBER)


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
    if linking.is_geometric and model is Model.BHB:
        raise ChoiceError(
            f"{linking} linking measures each segment against the whole benchmark, which the "
            "bhb model does not do. Use the brinson-fachler model."
        )
    if nested and (linking.is_geometric or linking is Linking.DAVIES_LAKER):
        raise ChoiceError(
            f"Nested levels are added together, and {linking} effects cannot be added by "
            "segment. Use an arithmetic linker such as carino, or one classification."
        )
    if nested and model is Model.BHB:
        raise ChoiceError(
            "Nested decisions measure each level against its parent, which the bhb model does "
            "not do. Use the brinson-fachler model."
        )
    if nested:
        only, reason = Interaction.SELECTION, "Nested decisions are top-down"
    elif linking is Linking.GEOMETRIC:
        only, reason = Interaction.SELECTION, "Bacon's geometric selection includes interaction"
    elif linking is Linking.GEOMETRIC_WEBER:
        only, reason = Interaction.SEPARATE, "Weber's interaction has a part in no segment"
    else:
        return interaction or Interaction.SEPARATE
    if interaction not in (None, only):
        raise ChoiceError(f"{reason}, so interaction can only be '{only}', not '{interaction}'.")
    return only
