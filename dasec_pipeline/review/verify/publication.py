"""Rechecking a publication from its own folder: its files, the result checks, and optimality."""

from collections.abc import Iterator

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.schedules import RULES, DayResult
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers, Unsolved
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.validation.inputs.alignment import examine
from dasec_pipeline.validation.results.result_checks import check_result
from dasec_pipeline.validation.rules.border_rules import (
    BorderRules,
    border_rules,
    first_border_rules,
    second_border_rules,
)

_BORDER_RULES = {1: first_border_rules, 2: second_border_rules, RULES: border_rules}


def verify(publication: Publication) -> Iterator[str]:
    """Yields a line for each stage that passes, and refuses at the first that does not: each rests on the last."""
    _refuse(publication.file_faults())
    yield f"Files: all {len(publication.manifest['outputs'])} match the manifest."

    made_under = publication.manifest["rules"]
    if made_under not in _BORDER_RULES:
        message = f"it was made under rules {made_under}, and this release knows 1 to {RULES}; upgrade dasec"
        raise Refusal([Fault(file="manifest.json", message=message)])
    inputs, result = _inputs(publication), publication.result()
    yield from _stages(inputs, result, _BORDER_RULES[made_under](inputs))
    if result.degraded:
        yield f"Degraded: {result.degraded_reason}."
    if made_under < RULES and (faults := _faults_today(inputs, result, hubs=False)):
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        yield (
            f"Caution: this version is right by the rules it was made under, but a corrected rule now gives another "
            f"result. Run the day again. By today's rules: {faults[0]}{more}"
        )


def still_sound(publication: Publication) -> bool:
    """Whether today's rules accept the stored result, up to rounding. A result that cannot be judged stands."""
    try:
        return not _faults_today(_inputs(publication), publication.result(), hubs=True)
    except Unsolved:
        return True


def _inputs(publication: Publication) -> DayInputs:
    """They passed the input checks of their time, and a check that came later is no verdict on the result."""
    return examine(publication.rows(), network_on(publication.topology(), publication.day), publication.day)[0]


def _stages(inputs: DayInputs, result: DayResult, rules: BorderRules, hubs: bool = True) -> Iterator[str]:
    checks = [check for check in check_result(inputs, result, rules) if check.blocking]
    _refuse([fault for check in checks for fault in check.faults])
    yield f"Result checks: all {len(checks)} pass on the stored inputs."

    levels = distances(inputs, result, Solvers(), rules, hubs)
    _refuse([fault for level in levels for fault in level.faults])
    for level in levels:
        yield (
            f"{level.level.capitalize()} exchanges: within {level.largest_mw:.3f} MW of the optimum "
            f"(rounding may explain {level.allowed_mw:g} MW)."
        )


def _faults_today(inputs: DayInputs, result: DayResult, hubs: bool) -> tuple[Fault, ...]:
    try:
        list(_stages(inputs, result, border_rules(inputs), hubs))
    except Refusal as refusal:
        return refusal.faults
    return ()


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise Refusal(faults)
