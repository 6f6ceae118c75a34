"""Publishing an earlier version's inputs and results again, under the next number."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.storage.drafting.draft import Draft, VersionHeader
from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import last_number
from dasec_pipeline.storage.published.publications import Publication, open_intact, open_publication
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY, versions_of
from dasec_pipeline.storage.publishing import add_version
from dasec_pipeline.storage.record.events import Origin
from dasec_pipeline.storage.record.record_file import append, read_record


def roll_back(
    home: Home, day: date, origin: Origin, report: Callable[[Draft, VersionHeader], bytes]
) -> tuple[Publication, bool]:
    """To the version `origin.restores`. Returns the version in force, and whether this call added it."""
    origin.actor.require_name_and_reason()
    with locked(home, str(day)):
        earlier, last = open_intact(home, day, origin.restores), last_number(home, day)
        if earlier.version == last:
            raise _refusal(f"v{last} of {day} is already in force")
        if last in versions_of(home, day):
            in_force = open_publication(home, day)
            if earlier.manifest["made_up"] and not in_force.manifest["made_up"]:
                raise _refusal(f"v{earlier.version} of {day} is made up, and cannot replace the real v{last}")
            published = read_record(home, day).last("published")
            if published and published.restores == earlier.version:  # repeated, perhaps after a kill
                append(home, day, origin.outcome("confirmed", version=last))
                return in_force, False
        draft = _draft_of(earlier, origin)
        return add_version(home, draft, lambda header: report(draft, header))


def _draft_of(earlier: Publication, origin: Origin) -> Draft:
    """The doubts on a version are doubts on its values, so they come back with them."""
    stated, findings = earlier.manifest, tuple(earlier.findings)
    doubts = tuple(fault for fault in findings if fault.caution) if stated.get("read_with_doubt") else ()
    return Draft(
        (earlier.path / TOPOLOGY_COPY).read_bytes(),
        stated["input_files"],
        replace(earlier.rows(), warnings=doubts),
        earlier.inputs(),
        earlier.result(),
        findings,
        stated["made_up"],
        origin,
        stated["rules"],
    )


def _refusal(message: str) -> Refusal:
    return Refusal([Fault(code="cannot_roll_back", message=message)])
