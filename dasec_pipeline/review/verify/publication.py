"""Rechecking a publication from its own folder: its files, the result checks, and optimality."""

from collections.abc import Iterator

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.storage.publications import Publication
from dasec_pipeline.validation.results.result_checks import check_result


def verify(publication: Publication) -> Iterator[str]:
    """Yields a line for each stage that passes, and refuses at the first that does not: each rests on the last."""
    _refuse(publication.file_faults())
    yield f"Files: all {len(publication.manifest['outputs'])} match the manifest."

    inputs, result = publication.inputs(), publication.result()
    checks = [check for check in check_result(inputs, result) if check.blocking]
    _refuse([fault for check in checks for fault in check.faults])
    yield f"Result checks: all {len(checks)} pass on the stored inputs."

    levels = distances(inputs, result, Solvers())
    _refuse([fault for level in levels for fault in level.faults])
    for level in levels:
        yield (
            f"{level.level.capitalize()} exchanges: within {level.largest_mw:.3f} MW of the optimum "
            f"(rounding may explain {level.allowed_mw:g} MW)."
        )
    if result.degraded:
        yield f"Degraded: hub exchanges are of least line cost, not of least exposure ({result.hubs.degraded})."


def still_sound(publication: Publication) -> bool:
    """Whether today's rules accept the stored result, up to rounding."""
    try:
        list(verify(publication))
    except Refusal:
        return False
    return True


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise Refusal(faults)
