"""One day's exchanges of one level against official ones, and whether they agree."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.reconcile.cost_misses import CLOSE_SHARE, CostTest, cost_test
from dasec_pipeline.review.reconcile.differences import NothingToCompare, Reconciliation, reconcile
from dasec_pipeline.review.reconcile.hub_differences import official_hub_rows, reconcile_hubs
from dasec_pipeline.review.reconcile.least_cost import (
    AGREES,
    CLOSE,
    COEFFICIENTS,
    EXPLANATIONS,
    borders_apart,
    verdict_alone,
)
from dasec_pipeline.review.reconcile.levels import AGREEMENT_MW, Level, in_zone_words, tolerance_mw
from dasec_pipeline.review.reconcile.official_exchanges import official_counterflows, official_flows
from dasec_pipeline.review.reconcile.official_tables import official_rows
from dasec_pipeline.review.reconcile.standing import (
    NOT_COMPARABLE,
    SLACK_MAY_EXPLAIN,
    Standing,
    exposures,
    standing,
    with_received,
)

_LINE = ZONE_EXCHANGES.key_names[1:]
_WITHIN = f"exchanges are within {AGREEMENT_MW:g} MW of those in the home's official/ folder"
AGREEMENT_RULES: dict[Level, str] = {
    "zone": f"Zone {_WITHIN}; in loops with linear costs, within {CLOSE_SHARE:.0%} of the mean flow on average. "
    "Skipped without any.",
    "area": f"Area {_WITHIN}, which are complete and balanced. Skipped without any.",
    "hub": "The hub exchanges in the home's official/ folder are balanced, and as good as ours. Skipped without any.",
}


@dataclass(frozen=True)
class DayComparison:
    found: Reconciliation
    standing: Standing | None  # None where official values are missing
    exposures: pd.DataFrame = field(default_factory=pd.DataFrame)  # ccp_a, ccp_b, ours_eur, official_eur, error_eur
    costs: CostTest | None = None  # for zones


@dataclass(frozen=True)
class Agreement:
    faults: tuple[Fault, ...] = ()
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # the evidence


def compare_day(level: Level, inputs: DayInputs, ours: pd.DataFrame, official: pd.DataFrame) -> DayComparison:
    """`ours` is that level's table, and `official` comes from `official_rows`."""
    ours = ours.rename(columns=in_zone_words(level))
    if level != "hub":
        found = reconcile(ours, official)
        theirs = _schedule(level, inputs, found, official)
        judged = None if found.unmatched else standing(level, inputs, ours, theirs)
        if level == "area":
            return DayComparison(found, judged)
        flows = (signed(rows, zone_ends(inputs.network)).reindex(inputs.mtus) for rows in (ours, theirs))
        costs = cost_test(inputs, *flows)
        if judged:  # which also heeds what the official rows state as received
            costs = replace(costs, imbalance_mw=judged.max_imbalance_mw)
        return DayComparison(found, judged, costs=costs)
    theirs = with_received(level, inputs, official_hub_rows(official, inputs))
    both = pd.DataFrame({"ours_eur": exposures(inputs, ours), "official_eur": exposures(inputs, theirs)})
    both = both.fillna(0.0).assign(error_eur=lambda nfe: nfe["ours_eur"] - nfe["official_eur"]).round(2) + 0.0
    found = reconcile_hubs(ours, theirs, inputs.mtus)
    return DayComparison(found, standing(level, inputs, ours, theirs), both.reset_index())


def official_agreement(
    level: Level, inputs: DayInputs, ours: pd.DataFrame, official: Path, topology: Topology, index: Path | None = None
) -> Agreement | None:
    """None if `official` has nothing for this day and level. A file that cannot be read is a fault, not a refusal."""
    try:
        day = compare_day(level, inputs, ours, official_rows(level, official, topology, [inputs.day], index))
    except NothingToCompare:
        return None
    except Refusal as refusal:
        return Agreement(refusal.faults)
    except OperationalError as error:  # absurd official values can defeat the solver
        return Agreement((Fault(message=str(error)),))
    if day.costs:
        return _zone_agreement(day.found, day.costs)
    if level == "hub" and day.standing:
        faults = () if day.standing.verdict == "equal" else (Fault(message=in_words(day.standing)),)
        return Agreement(faults, day.exposures)
    if day.found.max_error_mw > tolerance_mw(inputs.network):
        return Agreement((Fault(message=_differing(level, day.found)),), day.found.worst)
    if day.standing and (day.standing.broken_rules_mw or not day.standing.balanced or day.standing.verdict == "worse"):
        return Agreement((Fault(message=in_words(day.standing)),))
    gaps = day.found.unmatched.items()
    return Agreement(tuple(Fault(element=line, message=f"has no official value in {n} MTUs") for line, n in gaps))


def _zone_agreement(found: Reconciliation, costs: CostTest) -> Agreement:
    verdict = verdict_alone(costs)
    if verdict in (AGREES, CLOSE):
        return Agreement()
    if apart := borders_apart(costs):  # the usual errors of other borders must not crowd these out
        found = Reconciliation(found.rows[found.rows["border"].isin(apart)], {})
    cause = EXPLANATIONS | {
        COEFFICIENTS: "the official ones are not the cheapest under our coefficients; `dasec reconcile` on a range of "
        "days tells whether the official calculator left least cost",
    }
    return Agreement((Fault(message=f"{_differing('zone', found)}: {cause[verdict]}"),), found.worst)


def _differing(level: Level, found: Reconciliation) -> str:
    return f"{level} exchanges differ from the official ones by up to {found.max_error_mw:g} MW"


def in_words(found: Standing) -> str:
    values = f"its objective is {found.official:,.2f} and ours is {found.ours:,.2f}"
    if not found.balanced:
        off = f"a net position is {found.max_imbalance_mw:g} MW off ours"
        return f"the official schedule is not balanced ({off}), so it is not comparable: {values}"
    text = f"the official schedule is balanced, and {found.verdict}: {values}"
    broken = " and from ".join(f"{rule} by up to {mw:g} MW" for rule, mw in found.broken_rules_mw.items())
    if not broken and found.verdict == NOT_COMPARABLE:
        return f"{text}. {SLACK_MAY_EXPLAIN.capitalize()}"
    return f"{text}. It departs from {broken}" if broken else text


def _schedule(level: Level, inputs: DayInputs, found: Reconciliation, official: pd.DataFrame) -> pd.DataFrame:
    """The official flows on our MTUs, each in the direction in which it runs."""
    rows, forward = found.rows, found.rows["official_mw"] >= 0
    ends = {name: (a, b) for name, a, b in rows.drop_duplicates("border")[_LINE].to_numpy()}
    cells = inputs.mtus.get_indexer(pd.Index(rows["mtu_start"])), pd.Index(ends).get_indexer(pd.Index(rows["border"]))

    def running(along: pd.Series, sent: np.ndarray, received: np.ndarray | float = np.nan) -> pd.DataFrame:
        starts, stops = rows["from_zone"].where(along, rows["to_zone"]), rows["to_zone"].where(along, rows["from_zone"])
        way = rows[["mtu_start", "border"]].assign(from_zone=starts, to_zone=stops, sent_mw=sent, received_mw=received)
        return with_received(level, inputs, way)

    arrives = official_flows(official.assign(sent_mw=official["received_mw"]), ends, inputs.mtus).to_numpy()[cells]
    net = running(forward, np.abs(rows["official_mw"].to_numpy()), np.where(forward, arrives, -arrives))
    if level == "zone" and inputs.minutes > 15:  # public means of quarter-hours have both directions
        return net
    both_ways = official_counterflows(official, ends, inputs.mtus).to_numpy()[cells]
    extra = (running(along, both_ways)[both_ways > 0] for along in (forward, ~forward))
    return pd.concat([net, *extra]).groupby(ZONE_EXCHANGES.key_names, as_index=False).sum()
