"""A day's network against that of a published day. A change in the market has a date, and a typo has none."""

from collections.abc import Sequence
from datetime import date, timedelta

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.market.topology_checks.changes import DECOUPLED, Difference, differences

NETWORK_EDITED = "network_edited"
# These keys name, label or guard something. No exchange or exposure depends on them.
WITHOUT_BEARING = {
    *("aliases", "eic", "sender_eic", "receiver_eic", "domain_eic", "nemo", "ccr", "hvdc"),
    *("coefficients_reviewed", "costs_checked_from", "ccrs_with_unequal_costs", "edits_confirmed_through"),
    *("zone_time_limit_seconds", "hub_time_limit_seconds"),
    *("require_given_exchange", "min_price_eur_per_mwh", "max_price_eur_per_mwh", "residual_ticks_per_node"),
}
_MOST_LISTED = 12


def dated_changes(topology: Topology, before: date, day: date) -> list[Fault]:
    if topology.on(before) == topology.on(day) or not topology.on(before).zones:
        return []
    changes = differences(topology, before, topology, day)
    return _finding("network_changed", changes, f"the network differs from that of {before}")


def edits(published: Topology, topology: Topology, day: date) -> list[Fault]:
    """`day` was published with the first topology."""
    if not topology.on(day).zones or _is_confirmed(published, topology, day):
        return []
    changes = [change for change in differences(published, day, topology, day) if change.key != DECOUPLED]
    labels = [change for change in changes if not _has_bearing(change)]
    lead = f"an edit of the topology also changes {day}, which was published without it"
    through = day + timedelta(days=_confirmed(published, day) == day)  # it must be a new one
    advice = (
        ". Mend a typo, or date a change in the market with valid_from. If the edit is right for earlier days too, "
        f"put edits_confirmed_through = {through} under [settings]. Then run the day again"
    )
    return [
        *_finding(NETWORK_EDITED, [change for change in changes if change not in labels], lead, advice, caution=True),
        *_finding("network_relabelled", labels, f"the topology was edited since {day} in ways that move no exchange"),
    ]


def _is_confirmed(published: Topology, topology: Topology, day: date) -> bool:
    """A confirmation that the day was already published with says nothing of a later edit."""
    return day <= _confirmed(topology, day) != _confirmed(published, day)


def _confirmed(topology: Topology, day: date) -> date:
    return network_on(topology, day).settings.edits_confirmed_through or date.min


def _has_bearing(change: Difference) -> bool:
    if change.key == "installed_mw" and isinstance(change.before, float) and isinstance(change.after, float):
        return change.after < change.before  # to raise it is the remedy that a refusal names
    return change.key not in WITHOUT_BEARING


def _finding(
    code: str, changes: Sequence[Difference], lead: str, advice: str = "", caution: bool = False
) -> list[Fault]:
    if not changes:
        return []
    listed = "; ".join(map(str, changes[:_MOST_LISTED]))
    more = f"; and {len(changes) - _MOST_LISTED} more" if changes[_MOST_LISTED:] else ""
    concerns_all = any(not change.element.names for change in changes)
    elements = () if concerns_all else tuple(sorted({name for change in changes for name in change.element.names}))
    return [Fault(code=code, elements=elements, message=f"{lead}: {listed}{more}{advice}", caution=caution)]
