"""Whom a NEMO trading hub trades with, and why."""

import numpy as np

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.explain.hub_choices import HubChoices
from dasec_pipeline.review.explain.phrases import DECOUPLED, energy, euros, heading, table
from dasec_pipeline.validation.exchange_arrays import megawatts
from dasec_pipeline.validation.findings import number


def explain_hub(inputs: DayInputs, result: DayResult, name: str, mtu: int | None) -> list[str]:
    network, lines = inputs.network, [heading(inputs, f"Hub {name}", mtu)]
    if name not in network.hubs:
        return [*lines, DECOUPLED]
    hub, choices = network.hubs[name], HubChoices(inputs, result)
    mtus = slice(None) if mtu is None else slice(mtu, mtu + 1)
    sent, position = choices.flows.sent[mtus], choices.flows.positions([name])[mtus, 0]
    amount = f"{energy(inputs, position)} MWh over the day" if mtu is None else megawatts(position[0])
    lines.append(f"It is in area {hub.area}, with {f'CCP {hub.ccp}' if hub.ccp else 'no CCP'}. Net position: {amount}.")
    if len(network.hubs_of[hub.area]) == 1:
        lines.append("It is its area's only hub, so it carries every exchange of the area.")
    used = [n for n, (_, *ends) in enumerate(choices.flows.lines) if name in ends and sent[:, n].any()]
    if not used:
        return [*lines, "Nothing is sent or received."]

    rows = []
    for n in sorted(used, key=lambda n: -sent[:, n].sum()):
        border, start, end = choices.flows.lines[n]
        partner = f"to {end}" if start == name else f"from {start}"
        effect = _effect(network, choices, n, mtus)
        if mtu is None:
            rows.append((partner, border or "inside", energy(inputs, sent[:, n]), str((sent[:, n] > 0).sum()), effect))
        else:
            needed = number(round(choices.least_sent(n, mtu) / network.settings.tick_mw) * network.settings.tick_mw)
            rows.append((partner, border or "inside", number(sent[0, n]), needed, effect))
    amounts = ("Sent MWh", "MTUs") if mtu is None else ("Sent MW", "Needed MW")
    lines += table(("Exchange", "Area border", *amounts, "Exposure"), rows, range(2, 4))
    if mtu is not None:
        lines.append("Needed is the least that any balanced schedule sends there.")
    return lines + objective(network, result)


def objective(network: Network, result: DayResult) -> list[str]:
    if result.hubs.degraded:  # it has not been reached
        return []
    alpha, inner = f"{network.settings.alpha:g} EUR/MWh", "each area's largest inner exchange"
    aims = {
        "absolute": f"twice the sum of absolute NFE over all pairs of CCPs, plus volume and {inner} "
        f"at {alpha} (Art. 8)",
        "quadratic": "the sum of squared NFE over all pairs of CCPs (Art. 8, as of 2018)",
        "euphemia": f"the sum of absolute NFE, valued at what is sent, plus volume at {alpha}, plus {inner} "
        "at 1 EUR/MWh (as EUPHEMIA does)",
    }
    aim = aims[network.settings.hub_objective]
    return [f"Where the balances leave a choice, the day's schedule minimises {aim}. Ties go to the least line cost."]


def _effect(network: Network, choices: HubChoices, line: int, mtus: slice) -> str:
    hub_line = network.hub_lines[line]
    if not (ccps := network.ccp_pair(hub_line)):
        lacking = [end for end in (hub_line.from_hub, hub_line.to_hub) if not network.hubs[end].ccp]
        return f"none: {lacking[0]} has no CCP" if lacking else "none: the same CCP"
    pair = min(ccps), max(ccps)
    value = float(np.sum(choices.values(pair)[mtus, line]))
    return f"adds {euros(value)} to NFE({pair[0]}|{pair[1]}), which ends at {euros(choices.stated[pair])} EUR"
