"""Tells a day on which the official calculator left least cost from a fault of ours, or of the coefficients."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from dasec_pipeline.review.coefficients.inverse_costs import fit_costs
from dasec_pipeline.review.coefficients.least_cost_flows import least_cost_flows
from dasec_pipeline.review.coefficients.observations import sample
from dasec_pipeline.review.reconcile.cost_misses import Block, CostTest

AGREES = "agrees"
CLOSE = "close"
NOT_LEAST_COST = "official is not least cost"
COEFFICIENTS = "coefficients"
OURS = "our inputs or calculation"
UNBALANCED = "official is not balanced"
EXPLANATIONS = {
    CLOSE: "only borders in loops with linear costs differ, and by little on average. Fitted costs and hourly means of "
    "quarter-hours explain that much",
    NOT_LEAST_COST: "the official exchanges miss least cost in most MTUs, while other days meet it, and we found no "
    "coefficients that fit both. The likely cause is the official calculator's back-up, and not a fault of ours",
    COEFFICIENTS: "the official exchanges are not the cheapest under our coefficients, in some MTUs or in all, and "
    "nothing points to the official calculator. If this recurs, try `dasec calibrate`",
    UNBALANCED: "the official exchanges do not add up to the day's net positions, so no calculation could match them. "
    "Check the official file for a wrong series, and that the net positions come from the same coupling result",
    OURS: "our given exchanges or limits are not those of the official exchanges, or the calculation is at fault; "
    "check the inputs, and try `dasec verify`",
}
_STANDS_OUT = 10  # times the largest miss of the days that meet least cost
_LEAST_LEEWAY = 0.2  # the share that holds even so, as those days may be free of noise by chance
_REFITTED_MTUS = 48  # from the days that stand out, and as many from the others


def verdicts(tests: dict[date, CostTest]) -> dict[date, str]:
    odd_days = set(_days_that_stand_out(tests))
    return {day: NOT_LEAST_COST if day in odd_days else verdict_alone(test) for day, test in tests.items()}


def verdict_alone(test: CostTest) -> str:
    """Without other days, nothing can be held against the official calculator."""
    largest, tolerance = test.errors_mw.max(), test.tolerance_mw
    if largest <= tolerance:
        return AGREES
    # A border that a limit holds, or that has no official value, moves ours along with the other errors.
    if test.input_gaps_mw.max() > tolerance or test.unexplained_mw > max(tolerance, largest / 2):
        return UNBALANCED if test.imbalance_mw > tolerance else OURS
    return COEFFICIENTS if borders_apart(test) else CLOSE


def borders_apart(test: CostTest) -> list[str]:
    """Those that differ by more than rounding, or their block's leeway, explains."""
    lenient = [block for block in test.blocks if block.leeway_mw > test.tolerance_mw]
    close = [name for block in lenient if block.errors_mw.mean() <= block.leeway_mw for name in block.borders]
    return list(test.errors_mw.index[test.errors_mw > test.tolerance_mw].difference(close))


def _days_that_stand_out(tests: dict[date, CostTest]) -> Iterator[date]:
    alike: dict[object, dict[date, Block]] = defaultdict(dict)
    for day, test in tests.items():
        for block in test.blocks:
            alike[block.borders, block.seen.balances.shape[1]][day] = block
    every = [(day, block) for blocks in alike.values() for day, block in blocks.items()]
    tolerance = max((test.tolerance_mw for test in tests.values()), default=0.0)
    meeting = [(day, block) for day, block in every if block.median_miss_mw <= max(tolerance, block.leeway_mw)]

    def bar_mw(day: date, block: Block) -> float:
        """What the day's median miss must pass. A wrong official series misses by up to its own error."""
        borders = set(block.borders)
        noise = [other.misses_mw.max() for when, other in meeting if when != day and borders & set(other.borders)]
        if not noise or tests[day].errors_mw[list(borders)].max() <= tolerance:
            return np.inf
        wrong_series = float(np.median(tests[day].input_gaps_mw)) + tolerance
        return max(wrong_series, np.clip(_STANDS_OUT * max(noise), _LEAST_LEEWAY * block.leeway_mw, block.leeway_mw))

    for blocks in alike.values():
        bars = {day: bar_mw(day, block) for day, block in blocks.items() if block.median_miss_mw > tolerance}
        odd = {day: blocks[day] for day, bar in bars.items() if blocks[day].median_miss_mw > bar}
        usual = [block for day, block in meeting if blocks.get(day) is block and day not in odd]
        misses = _misses_after_refit(odd, usual, tolerance) if odd and usual else {}
        yield from (day for day in odd if misses.get(day, np.inf) > bars[day])


def _misses_after_refit(odd: dict[date, Block], usual: list[Block], tolerance: float) -> dict[date, float]:
    """A wrong coefficient may show on some days only. Empty unless the new ones fit the usual days as well as ours."""
    odd_mtus, usual_mtus = (sample([b.seen for b in blocks], _REFITTED_MTUS) for blocks in (odd.values(), usual))
    ours = usual[-1].linear, usual[-1].quadratic
    fit = fit_costs(sample([odd_mtus, usual_mtus], 2 * _REFITTED_MTUS), *ours)
    new = fit.linear, fit.quadratic
    before, after = (np.median(usual_mtus.misses(least_cost_flows(usual_mtus, *costs))) for costs in (ours, new))
    if after > before + tolerance:
        return {}
    return {day: float(np.median(block.seen.misses(least_cost_flows(block.seen, *new)))) for day, block in odd.items()}
