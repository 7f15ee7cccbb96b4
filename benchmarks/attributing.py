"""`attribution.attribute` beside perfattr, and how it grows with the number of periods."""

import tracemalloc

import pandas as pd
import perfattr

import attribution
from benchmarks.measure import best_seconds
from benchmarks.synthetic import long_frame


def peer_inputs(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The same table in perfattr's form. Making it is not counted in perfattr's time."""
    key = "security" if "security" in frame else "segment"
    inputs = {
        side: pd.DataFrame(
            {
                "from_date": frame["date"],
                "thru_date": frame["date"],
                "identifier": frame[key],
                "weight": frame[f"{side}_weight"],
                "return": frame[f"{side}_return"],
            }
        )
        for side in ("portfolio", "benchmark")
    }
    if key == "security":
        mapping = frame[["security", "segment"]].drop_duplicates()
        mapping.columns = ["identifier", "classification_identifier"]
        inputs |= {"portfolio_mapping": mapping, "benchmark_mapping": mapping}
    return inputs


def peer(inputs: dict[str, pd.DataFrame], linking: str = "CARINO") -> dict[str, float]:
    prepared = perfattr.prepare_attribution(**inputs)
    result = perfattr.calculate_attribution(
        prepared.portfolio,
        prepared.benchmark,
        method=perfattr.AttributionMethod.BRINSON_FACHLER_THREE_EFFECT,
        effect_linking_method=perfattr.EffectLinkingMethod[linking],
    )
    detail = result.overall_detail
    return {
        name: detail[f"linked_{name}_effect"].sum()
        for name in ("allocation", "selection", "interaction")
    }


def _ours(frame: pd.DataFrame) -> dict[str, float]:
    result = attribution.attribute(frame)
    return result.segments[list(result.effects)].sum().to_dict()


def _peak_bytes(frame: pd.DataFrame) -> int:
    tracemalloc.start()
    _ours(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _beside_peer(items: int, days: int) -> None:
    frame = long_frame(items, days)
    inputs = peer_inputs(frame)
    theirs, ours = best_seconds(lambda: peer(inputs), 2), best_seconds(lambda: _ours(frame), 7)
    expected = peer(inputs)
    apart = max(abs(value - expected[name]) for name, value in _ours(frame).items())
    print(
        f"{items} × {days}: {1000 * ours:.1f} ms against perfattr's {theirs:.2f} s, "
        f"{theirs / ours:.0f} times as fast; effects agree to {apart:.0e}"
    )


def main() -> None:
    _beside_peer(10, 754)
    _beside_peer(500, 2520)
    short, long = long_frame(100, 2520), long_frame(100, 25_200)
    slower = best_seconds(lambda: _ours(long), 5) / best_seconds(lambda: _ours(short), 5)
    print(
        f"Ten times the periods: {slower:.1f} times the time, "
        f"{_peak_bytes(long) / _peak_bytes(short):.1f} times the memory"
    )


if __name__ == "__main__":
    main()
