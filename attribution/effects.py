"""Every effect that an attribution can have.

Results, tables and workbooks take their columns from what a model gives, and the words for them
from here. So a new effect needs its calculation and its entry in `EFFECTS`, and nothing else.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Effect:
    """What is known of an effect beyond its value."""

    meaning: str
    """In a board member's words."""
    in_brief: str = ""
    """A shorter `meaning`, where that would not fit a narrow column."""
    of_brinson: bool = False
    bond_parts: dict[str, str] = field(default_factory=dict)
    """Under Campisi's model: the parts that it is the sum of, each with its meaning."""
    only_where_it_arises: bool = False
    """Whether a window in which it is zero throughout leaves it out."""
    shows_skill: bool = True


EFFECTS = {
    "allocation": Effect("group weights", of_brinson=True),
    "income": Effect(
        "interest earned",
        bond_parts={
            "coupon": "Coupons, and interest on cash",
            "pull_to_par": "Pull of prices towards 100",
        },
        # It is steady by nature, and would pass a test of skill with none at all.
        shows_skill=False,
    ),
    "curve": Effect(
        "moves in the yield curve",
        "yield curve",
        bond_parts={
            "roll": "Roll down the curve as bonds age",
            "shift": "Shift of the whole curve",
            "twist": "Twist of long yields against short",
            "butterfly": "Butterfly: the middle against the ends",
            "convexity": "Convexity",
        },
    ),
    "spread": Effect(
        "changes in spreads",
        "spreads",
        bond_parts={
            "credit": "Change in each sector’s spread",
            "curve_mismatch": "Curve mismatch",
        },
    ),
    "selection": Effect(
        "security choice", of_brinson=True, bond_parts={"selection": "Bonds against their sector"}
    ),
    "interaction": Effect(
        "holding more where the picks did better", "weight on picks", of_brinson=True
    ),
    "not_modelled": Effect(
        "what is not modelled",
        bond_parts={"not_modelled": "Whole return of what is not modelled"},
        only_where_it_arises=True,
    ),
    "currency": Effect("exchange rates"),
}

BRINSON_EFFECTS = tuple(name for name, effect in EFFECTS.items() if effect.of_brinson)
