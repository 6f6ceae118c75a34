"""What one run knows of its day. A run of only some assets takes the earlier steps from the database."""

from datetime import date
from functools import cached_property, partial

import pandas as pd

from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.first_release.former_storage import staged_schedule
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult, Schedule
from dasec_pipeline.market.tables import AREA_EXCHANGES, EXPOSURES, HUB_EXCHANGES, ZONE_EXCHANGES, Table
from dasec_pipeline.orchestration.graph.calculators import Calculator
from dasec_pipeline.orchestration.graph.deliveries import Delivery, Source
from dasec_pipeline.orchestration.graph.run_record import RunRecord
from dasec_pipeline.orchestration.graph.unpublished import store_step
from dasec_pipeline.review.other_days import compared_with_other_days
from dasec_pipeline.storage.database.lag import mark_unannounced
from dasec_pipeline.storage.database.loading import follow
from dasec_pipeline.storage.database.staging import Staged
from dasec_pipeline.storage.drafting.corrections import steps_back
from dasec_pipeline.storage.drafting.draft import Draft, VersionHeader
from dasec_pipeline.storage.drafting.half_deliveries import half_delivered
from dasec_pipeline.storage.files import locked
from dasec_pipeline.storage.published.fingerprint import fingerprint
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.publishing import add_version
from dasec_pipeline.storage.record.events import PROGRAM, STALE, Actor
from dasec_pipeline.validation.findings import CheckResult, refuse_if_blocked
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.results.result_checks import check_areas, check_hubs, check_zones

STEPS = (ZONE_EXCHANGES, AREA_EXCHANGES, HUB_EXCHANGES)


class DayRun:
    def __init__(
        self,
        source: Source,
        calculator: Calculator,
        day: date,
        actor: Actor = PROGRAM,
        resumed: bool = False,
        publishes: bool = True,
    ) -> None:
        self.actor, self.record = actor, RunRecord(source, day, actor, publishes)
        self.resumed = resumed  # a re-execution, whose earlier steps may have met other inputs
        self.source, self.home, self.calculator, self.day = source, source.home, calculator, day
        self._schedules: dict[Table, Schedule] = {}
        self._unstaged: dict[Table | None, Staged] = {}  # by step; the input rows have none
        self._redone: list[str] = []  # assets that this process made although it was not asked for them
        self._ingested = self._in_database = False
        self._checks: dict[Table, list[CheckResult]] = {}

    @cached_property
    def delivery(self) -> Delivery:
        self.record.begin()
        return self.source.open().delivery(self.day)

    @cached_property
    def _validation(self) -> tuple[list[CheckResult], DayInputs | None]:
        if self.resumed and not self._ingested:
            self.ingest()
            self._redone.append("coupling_results")
        checks, inputs = check_inputs(self.delivery.rows, self.delivery.network, self.day)
        self.record.take(self.delivery, fingerprint(inputs) if inputs else None)
        return checks, inputs

    @property
    def input_checks(self) -> list[CheckResult]:
        return self._validation[0]

    @property
    def inputs(self) -> DayInputs:
        """Every later step comes through here, since a blocking check blocks only within its own run."""
        checks, inputs = self._validation
        refuse_if_blocked(checks)
        assert inputs is not None
        return inputs

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.inputs)

    @cached_property
    def exposures(self) -> pd.DataFrame:
        return exposures(self.inputs, self.schedule(HUB_EXCHANGES).exchanges)

    @cached_property
    def result(self) -> DayResult:
        zones, areas, hubs = map(self.schedule, STEPS)
        return DayResult(zones, areas, hubs, self.exposures)

    def ingest(self) -> Delivery:
        self._unstaged[None], self._ingested = Staged.of_rows(self.day, self.delivery.rows), True
        return self.delivery

    def calculate(self, step: Table) -> Schedule:
        position = STEPS.index(step)
        upstream = [self.schedule(STEPS[position - 1]).exchanges] if position else []
        schedule = self._schedules[step] = self.calculator(("zones", "areas", "hubs")[position], self.inputs, *upstream)
        stated_exposures = self.exposures if step is HUB_EXCHANGES else None
        self._unstaged[step] = Staged.of_schedule(self.day, self.fingerprint, step, schedule, stated_exposures)
        return schedule

    def hand_over(self, step: Table | None = None) -> Staged:
        """A step's tables, or else the input rows, for the IO manager to store."""
        return self._unstaged.pop(step)

    def store_redone(self) -> list[str]:
        """Returns the names of those assets."""
        self._stage()
        redone, self._redone = self._redone, []
        return redone

    def store(self, patient: bool = True) -> str:
        """Brings the database up to date with this run. Returns why it could not, or nothing."""
        self._stage()
        trouble = "" if self._in_database else follow(self.home, patient)
        self._in_database = not trouble
        return trouble

    def _stage(self) -> None:
        for step in list(self._unstaged):
            store_step(self.home, self.hand_over(step))

    def schedule(self, step: Table) -> Schedule:
        if step not in self._schedules:
            try:
                staged = staged_schedule(self.home, self.day, self.fingerprint, step)
            except OperationalError:  # the database must not hold a publication up
                return self._redo(step)
            if staged is None and self.resumed:
                return self._redo(step)
            if staged is None:
                message = f"is stale: it was not calculated from the present inputs of {self.day}; run the whole day"
                raise Refusal([Fault(element=step.name, code=STALE, message=message)])
            self._schedules[step] = staged
        return self._schedules[step]

    def _redo(self, step: Table) -> Schedule:
        schedule = self.calculate(step)
        refuse_if_blocked(self.checks(step))
        self._redone += [step.name, EXPOSURES.name] if step is HUB_EXCHANGES else [step.name]
        return schedule

    def checks(self, step: Table) -> list[CheckResult]:
        if step not in self._checks:
            own = self.schedule(step)
            if step is ZONE_EXCHANGES:
                self._checks[step] = check_zones(self.inputs, own)
            elif step is AREA_EXCHANGES:
                self._checks[step] = check_areas(self.inputs, self.schedule(ZONE_EXCHANGES), own)
            else:
                self._checks[step] = check_hubs(self.inputs, self.schedule(AREA_EXCHANGES), own, self.exposures)
        return self._checks[step]

    @cached_property
    def all_checks(self) -> list[CheckResult]:
        return [*self.input_checks, *(check for step in STEPS for check in self.checks(step))]

    @cached_property
    def draft(self) -> Draft:
        inputs, result, delivery = self.inputs, self.result, self.delivery
        refuse_if_blocked(self.all_checks)
        made_up = delivery.made_up
        warnings = (
            *steps_back(self.home, self.day, delivery.rows, delivery.network),
            *half_delivered(self.home, inputs),
            *self.record.doubts(delivery),
            *compared_with_other_days(
                self.home,
                inputs,
                topology=delivery.topology,
                topology_content=delivery.topology_content,
                input_files=delivery.files,
                made_up=made_up,
                rows_of=lambda day: self.source.open().folder.rows(day),
            ),
            *result.warnings,
            *(fault for check in self.all_checks for fault in check.faults),
        )
        sources = (delivery.topology_content, delivery.files, delivery.rows)
        return Draft(*sources, inputs, result, warnings, made_up, self.record.origin)

    def publish(self) -> tuple[Publication, bool]:
        """The version in force afterwards, and whether this run added it."""
        draft = self.draft
        with locked(self.home, str(self.day)):
            if self.record.stands_back(self.delivery):
                return open_publication(self.home, self.day), False
            mark_unannounced(self.home, self.day)  # first, so that no kill loses it
            report = partial(report_of, draft, self.all_checks)
            outcome = add_version(self.home, draft, report, self._refuse_if_stale, _still_sound)
        self._in_database = False
        return outcome

    def _refuse_if_stale(self) -> None:
        now, then = self.source.open(), self.delivery
        untouched = (now.topology_content, now.folder.files(self.day)) == (then.topology_content, then.files)
        if not untouched and now.delivery(self.day).fingerprint() != self.fingerprint:
            message = f"the inputs of {self.day} changed during the run, so its results are stale; run the day again"
            raise Refusal([Fault(code=STALE, message=message)])


def report_of(draft: Draft, checks: list[CheckResult], header: VersionHeader) -> bytes:
    from dasec_pipeline.review.report.day_page import render_report

    return render_report(
        draft.inputs,
        draft.result,
        checks,
        header.version,
        draft.cautions,
        draft.made_up,
        published_at=header.published_at,
        files=header.files,
        previous=header.previous,
    )


def _still_sound(publication: Publication) -> bool:
    from dasec_pipeline.review.verify.publication import still_sound  # it loads another solver

    return still_sound(publication)
