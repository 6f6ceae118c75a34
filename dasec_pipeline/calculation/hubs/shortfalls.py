"""Names the hubs that restricted hub lines leave without a route."""

import numpy as np

from dasec_pipeline.calculation.exchanges.schedule_warnings import mw
from dasec_pipeline.calculation.solving.highs_calls import solve_elastic
from dasec_pipeline.calculation.solving.matrix_form import FEASIBILITY, Program
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

_SUM_PRICE = 1e4  # the exchange of an area border gives way only where no change of net positions could help


def hub_shortfalls(inputs: DayInputs, day: DayModel, program: Program) -> list[Fault]:
    mtu, hubs = day.model.mtu, np.array(list(inputs.network.hubs))
    balance, sums = day.places(mtu.balance), day.places(mtu.sum_sent, mtu.sum_received)
    elastic = program.with_slack(np.append(balance, sums))
    prices = np.repeat([1.0, _SUM_PRICE], [balance.size, sums.size])
    vertex = solve_elastic(elastic, np.concatenate([np.zeros(len(program.columns)), prices, prices]))
    slacks = np.split(vertex.x[len(program.columns) :], 2)
    unsent, unreceived = (slack[: balance.size].reshape(balance.shape) for slack in slacks)
    stranded = unsent + unreceived > FEASIBILITY
    return [
        Fault(
            code="hub_without_route",
            element=", ".join(hubs[stranded[n]]),
            elements=tuple(hubs[stranded[n]].tolist()),
            mtu=stamp(inputs.mtus[n]),
            message=f"the listed hub_lines leave no route for {mw(max(unsent[n].sum(), unreceived[n].sum()))} "
            "between these hubs, given the exchanges between areas; add a line",
        )
        for n in np.flatnonzero(stranded.any(axis=1)).tolist()
    ]
