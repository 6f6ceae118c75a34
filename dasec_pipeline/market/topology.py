"""The entries of a topology file, for all dates. `network.network_on` picks one day's."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

FORMAT = 1


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _written_date(value: object) -> object:
    return date.fromisoformat(value) if isinstance(value, str) else value


Name = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]
Day = Annotated[date, Field(strict=True), BeforeValidator(_written_date)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Eic = Annotated[str, Field(pattern=r"^[0-9A-Z-]{16}$")]


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True)

    valid_from: Day | None = None
    valid_to: Day | None = None

    def valid_on(self, day: date) -> bool:
        return (self.valid_from or date.min) <= day <= (self.valid_to or date.max)


class Settings(Entry):
    alpha: NotNegative = 0.001
    hub_objective: Literal["absolute", "quadratic", "euphemia"] = "absolute"
    tick_mw: Annotated[Number, Field(ge=0.0001)] = 0.1
    residual_ticks_per_node: Annotated[int, Field(strict=True, ge=0)] = 1
    zone_time_limit_seconds: NotNegative = 60.0
    hub_time_limit_seconds: NotNegative = 120.0
    min_price_eur_per_mwh: Number = -500.0
    max_price_eur_per_mwh: Number = 3000.0
    coefficients_reviewed: Day | None = None
    ccrs_with_unequal_costs: Names | None = None  # those that use the exception of Art. 6(7)
    edits_confirmed_through: Day | None = None  # edits that change published days up to this one are meant
    sender_eic: Eic | None = None
    receiver_eic: Eic | None = None
    domain_eic: Eic | None = None


# The harmonised price limits move by rule; a topology's own settings override these.
# 4000 applies from delivery day 2022-05-11. Admitting it a day early keeps that day's stored fingerprints valid.
PRICE_LIMIT_CHANGES = (
    Settings(valid_from=date(2022, 5, 10), max_price_eur_per_mwh=4000.0),
    Settings(valid_from=date(2026, 5, 29), min_price_eur_per_mwh=-600.0),
)


class Node(Entry):
    name: Name
    eic: Eic | None = None
    aliases: Names = ()
    virtual: bool = False


class Zone(Node):
    pass


class Area(Node):
    zone: Name


class Hub(Node):
    area: Name
    nemo: Name
    ccp: Name | None = None


class Ramped(Entry):
    """Ramps are per MTU. Forward is a change toward more from > to, or a group's export; backward is the reverse."""

    ramp_mw: NotNegative | None = None
    ramp_forward_mw: NotNegative | None = None
    ramp_backward_mw: NotNegative | None = None

    @property
    def ramps_mw(self) -> tuple[float | None, float | None]:
        """Forward, then backward. `ramp_mw` stands for a direction that has no ramp of its own."""
        forward, backward = self.ramp_forward_mw, self.ramp_backward_mw
        return self.ramp_mw if forward is None else forward, self.ramp_mw if backward is None else backward

    @property
    def has_ramp(self) -> bool:
        return self.ramps_mw != (None, None)


class Border(Ramped):
    name: Name
    from_zone: Name = Field(validation_alias="from", serialization_alias="from")
    to_zone: Name = Field(validation_alias="to", serialization_alias="to")
    ccr: Name
    approach: Literal["flow_based", "cntc"]
    linear_cost: NotNegative
    quadratic_cost: Positive
    loss: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    hvdc: bool = False
    intuitive: bool = False
    use_given_exchange: bool = True
    require_given_exchange: bool = False
    installed_mw: Positive | None = None  # at the sending end
    resolution_minutes: Literal[15, 30, 60] | None = None
    tariff_eur_per_mwh: NotNegative = 0.0
    eic: Eic | None = None
    # Since when the costs were compared with official exchanges. It changes no result.
    costs_checked_from: Day | Literal["never"] | None = None

    def has_unchecked_costs_on(self, day: date) -> bool:
        since = self.costs_checked_from
        return day < since if isinstance(since, date) else since == "never"


class BorderGroup(Ramped):
    """Limits on the sum of what several borders send out of `from_zones`, less what they send in."""

    name: Name
    borders: Annotated[Names, Field(min_length=1)]
    from_zones: Names = Field(validation_alias="from", serialization_alias="from")
    export_capacity_mw: Number | None = None
    import_capacity_mw: Number | None = None

    def sign(self, border: Border) -> int:
        return 1 if border.from_zone in self.from_zones else -1


class AreaBorder(Entry):
    name: Name
    from_area: Name = Field(validation_alias="from", serialization_alias="from")
    to_area: Name = Field(validation_alias="to", serialization_alias="to")
    border: Name | None = None
    thermal_capacity_mw: Positive | None = None
    linear_cost: NotNegative | None = None
    quadratic_cost: Positive | None = None


class HubLine(Entry):
    """Listing any line inside an area, or across an area border, replaces the default lines there."""

    from_hub: Name = Field(validation_alias="from", serialization_alias="from")
    to_hub: Name = Field(validation_alias="to", serialization_alias="to")
    area_border: Name | None = None
    one_way: bool = False
    linear_cost: NotNegative = 0.0
    quadratic_cost: Positive = 1.0

    @property
    def ways(self) -> list[tuple[str, str]]:
        """Sender and receiver, for each direction that the line allows."""
        forward = (self.from_hub, self.to_hub)
        return [forward] if self.one_way else [forward, (self.to_hub, self.from_hub)]


class Decoupling(Entry):
    """Borders or zones outside the coupling; with `nemo`, only that NEMO's hubs (in `zones`, or everywhere)."""

    valid_from: Day
    valid_to: Day
    all: bool = False  # the whole market
    borders: Names = ()
    zones: Names = ()
    nemo: Name | None = None
    reason: str = ""


class Topology(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1]
    settings: Annotated[tuple[Settings, ...], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)] = ()
    zones: tuple[Zone, ...] = ()
    areas: tuple[Area, ...] = ()
    hubs: tuple[Hub, ...] = ()
    borders: tuple[Border, ...] = ()
    border_groups: tuple[BorderGroup, ...] = ()
    area_borders: tuple[AreaBorder, ...] = ()
    hub_lines: tuple[HubLine, ...] = ()
    decouplings: tuple[Decoupling, ...] = ()

    def tables(self) -> dict[str, tuple[Entry, ...]]:
        return {table: getattr(self, table) for table in type(self).model_fields if table != "format"}

    def on(self, day: date) -> "Topology":
        """Only the entries valid on that delivery day."""
        valid = {table: tuple(e for e in entries if e.valid_on(day)) for table, entries in self.tables().items()}
        return self.model_copy(update=valid)
