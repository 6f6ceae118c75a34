"""The rules that Articles 6(5) to 6(9) set for cost coefficients."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Border, Topology


def coefficient_findings(topology: Topology, day: date) -> Iterator[Fault]:
    network = network_on(topology, day)
    borders = [*network.borders.values(), *network.decoupled_borders.values()]
    cables = [border for border in borders if border.hvdc and border.loss]
    highest = max((border.linear_cost for border in borders if border not in cables), default=0.0)
    for cable in cables:
        if cable.linear_cost <= highest:
            message = (
                f"a lossy HVDC border needs a high linear_cost, but {cable.linear_cost:g} is not above {highest:g}"
            )
            yield Fault(element=cable.name, message=f"{message}, the highest elsewhere (Art. 6(5)(iv))")

    regions: dict[str, list[Border]] = defaultdict(list)
    for border in borders:
        if border.ccr not in (network.settings.ccrs_with_unequal_costs or ()):
            regions[border.ccr].append(border)
    for ccr, members in regions.items():
        for key in ("linear_cost", "quadratic_cost"):
            by_value = defaultdict(list)
            for border in members:
                if key == "quadratic_cost" or border not in cables:
                    by_value[getattr(border, key)].append(border.name)
            if len(by_value) > 1:
                values = "; ".join(f"{value:g} on {', '.join(names)}" for value, names in sorted(by_value.items()))
                yield Fault(element=ccr, message=f"{key} differs within this CCR: {values} (Art. 6(7))")

    if reviewed := network.settings.coefficients_reviewed:
        if (day.year - 2, day.month, day.day) > (reviewed.year, reviewed.month, reviewed.day):
            yield Fault(element="settings", message=f"the review of {reviewed} is over two years old (Art. 6(9))")
        before = {border.name: border.approach for border in topology.on(reviewed).borders}
        for border in borders:
            if reviewed < day and before.get(border.name) != border.approach:
                message = f"is new, or has changed its approach, since the review of {reviewed} (Art. 6(8))"
                yield Fault(element=border.name, message=message)
