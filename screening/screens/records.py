"""The NAV against what was published before."""

import numpy as np
import scipy

from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.pictures import Picture, layer


def _restatements(evidence: Evidence, grade: Grader) -> Finding | None:
    if evidence.restated is None:
        return None
    changes = np.array([event.change for event in evidence.restated])
    if not len(changes):
        return Finding(Status.PASSED, "No NAV in this window has been restated.", 0.0)
    material = sum(event.material for event in evidence.restated)
    flattered = int((changes < 0).sum())
    p_value = float(scipy.special.bdtrc(flattered - 1, len(changes), 0.5)) if flattered else 1.0
    status = grade(p_value, material, 0, 1)
    if material and status is Status.PASSED:
        status = Status.WATCH
    largest = max(evidence.restated, key=lambda event: abs(event.change))
    size = f"at most by {largest.change:+.2%} for {largest.date}"
    if len(changes) == 1:
        reason = (
            f"Past NAVs were restated once, {size}, which is {'' if material else 'not '}material. "
            f"The first figure had {'flattered' if flattered else 'understated'} the fund."
        )
    else:
        reason = (
            f"Past NAVs were restated {len(changes)} times ({material} of them materially), "
            f"{size}. The first figure had flattered the fund in {flattered} of them."
        )
    details: dict[str, float | None] = {"material": material, "flattered": flattered}
    dates = np.array([event.date for event in evidence.restated])
    layers = [layer("Restatements", "dots", "flagged", dates, 100 * changes)]
    caption = "Below zero, the first figure had flattered the fund"
    picture = None if status is Status.PASSED else Picture(caption, "", "Change, %", layers)
    return Finding(status, reason, float(len(changes)), p_value, details, picture)


RESTATEMENTS = Screen(
    "restatements",
    "Restatements",
    "the record of earlier loads",
    "an honest error that was corrected",
    "What caused the error, and were investors who dealt at the wrong price made good?",
    _restatements,
)
