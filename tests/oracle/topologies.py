"""Seeded small and middle-sized topologies that mix every feature."""

from datetime import timedelta
from itertools import combinations, product

RAMPS = [{"ramp_mw": 60.0}, {"ramp_mw": 150.0}, {"ramp_forward_mw": 200.0, "ramp_backward_mw": 80.0}]
GROUP_LIMITS = [*RAMPS, {"export_capacity_mw": 500.0, "import_capacity_mw": 300.0}, {"export_capacity_mw": -50.0}]


def random_border(random, open_cables):
    """As in the shipped topologies, a cable requires its exchange if it is lossy or in a flow-based region."""
    cntc, cable = random.random() < 0.55, random.random() < 0.3
    loss = random.choice([0.0, 0.024, 0.031, 0.05]) if cable else 0.0
    required = (cable and not cntc) or (loss > 0 and (random.random() < 0.5 or not open_cables))
    return {
        "approach": "cntc" if cntc else "flow_based",
        "hvdc": cable,
        "loss": loss,
        "require_given_exchange": required,
        "installed_mw": random.choice([None, 700.0]) if cable else None,
        "intuitive": not cntc and random.random() < 0.15,
        "resolution_minutes": random.choice([30, 60]) if cntc and random.random() < 0.15 else None,
        "tariff_eur_per_mwh": random.choice([0.5, 2.35]) if cntc and random.random() < 0.1 else 0.0,
        **(random.choice(RAMPS) if random.random() < (0.3 if cable else 0.05) else {}),
    }


def random_topology(random, day, open_cables=False):
    """The entries of a topology file."""
    zones = [f"Z{number}" for number in range(random.randint(2, 6) if random.random() < 0.8 else random.randint(7, 14))]
    scale = 10.0 ** random.randint(-5, 3)

    def costs(factor=scale):
        linear = random.choice([0.0, 0.0, random.uniform(0, 200)])
        return {"linear_cost": factor * linear, "quadratic_cost": factor * random.uniform(0.3, 3)}

    split = random.randrange(2, len(zones) - 1) if len(zones) > 3 and random.random() < 0.25 else len(zones)
    borders = []
    for island in filter(None, (zones[:split], zones[split:])):
        pairs = [(zone, random.choice(island[:place])) for place, zone in enumerate(island) if place]
        pairs += [random.sample(island, 2) for _ in range(random.randint(0, max(3, len(island) // 2)))]
        for start, end in pairs:
            borders.append(
                {
                    "name": f"b{len(borders)}",
                    "from": start,
                    "to": end,
                    "ccr": "R",
                    **random_border(random, open_cables),
                    **costs(),
                }
            )
    areas_of = {z: [f"{z}a{n}" for n in range(random.randint(2, 3))] if random.random() < 0.3 else [z] for z in zones}
    area_borders = [
        {"name": f"{start}-{end}", "from": start, "to": end, **costs()}
        for areas in areas_of.values()
        for start, end in combinations(areas, 2)
    ]
    for border in borders:
        pairs = list(product(areas_of[border["from"]], areas_of[border["to"]]))
        for number, pair in enumerate(random.sample(pairs, random.randint(1, 2)) if len(pairs) > 1 else []):
            start, end = random.sample(pair, 2)
            shared = border["name"]
            thermal = float(random.randint(1, 30) * 100)
            area_borders.append(
                {
                    "name": f"{shared}.{number}",
                    "from": start,
                    "to": end,
                    "border": shared,
                    "thermal_capacity_mw": thermal,
                }
            )
    virtual = {zone for zone in zones if len(areas_of[zone]) == 1 and random.random() < 0.1}
    hubs, hub_lines = [], []
    for area in (area for zone, areas in areas_of.items() if zone not in virtual for area in areas):
        nemos = random.sample("PQRS", random.choice([0, 1, 2, 2, 3]))
        ccps = {"P": "X", "Q": "Y", "R": "W", "S": "X"}
        hubs += [{"name": f"{area}:{nemo}", "area": area, "nemo": nemo, "ccp": ccps[nemo]} for nemo in nemos]
        names = [f"{area}:{nemo}" for nemo in nemos]
        if len(names) == 3 and random.random() < 0.5:
            ring = random.random() < 0.5
            pairs = list(zip(names, [*names[1:], names[0]], strict=True))[: 3 if ring else 2]
            hub_lines += [{"from": start, "to": end, "one_way": ring, **costs(1.0)} for start, end in pairs]
    for border in borders:
        ends = [[hub["name"] for hub in hubs if hub["area"] == border[end]] for end in ("from", "to")]
        if all(ends) and random.random() < 0.2:
            pairs = list(product(*ends))
            for start, end in random.sample(pairs, random.randint(1, len(pairs))):
                hub_lines.append({"from": start, "to": end, "area_border": border["name"], **costs(1.0)})
    groups = []
    for zone in zones:
        touching = [border["name"] for border in borders if zone in (border["from"], border["to"])]
        if len(touching) > 1 and random.random() < 0.12:
            groups.append(
                {"name": f"g{zone}", "from": [zone], "borders": random.sample(touching, 2)}
                | random.choice(GROUP_LIMITS)
            )
    groups = list({frozenset(group["borders"]): group for group in groups}.values())  # twins could contradict
    for border in borders:
        # No rule of the method tells how the market used a flow-based border that it steered.
        held = any(key.startswith("ramp") for key in border) or any(border["name"] in g["borders"] for g in groups)
        if held and border["approach"] == "flow_based":
            border.update(require_given_exchange=True, intuitive=False)
    dates = {"valid_from": day - timedelta(days=1), "valid_to": day}
    outages = [{"borders": [random.choice(borders)["name"]]}, {"nemo": random.choice(hubs)["nemo"]} if hubs else None]
    outages.append({"zones": [zones[-1]]} if len(zones) > 2 else None)
    return {
        "format": 1,
        "settings": {
            "tick_mw": random.choice([0.1, 0.1, 0.1, 1.0, 0.01]),
        },
        "zones": [{"name": zone, "virtual": zone in virtual} for zone in zones],
        "areas": [{"name": area, "zone": zone} for zone, areas in areas_of.items() for area in areas if area != zone],
        "hubs": hubs,
        "borders": borders,
        "border_groups": groups,
        "area_borders": area_borders,
        "hub_lines": hub_lines,
        "decouplings": [
            {**dates, **outage}
            for outage in outages
            if outage and random.random() < 0.07 and not (hub_lines and "nemo" in outage)
        ],
    }
