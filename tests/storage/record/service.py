"""The service without Dagster: the sensor's own judgement, a queue, and runs made of their plain steps."""

import itertools
import os
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from unittest import mock

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.service.arrivals import Tick, look
from dasec_pipeline.orchestration.service.intake.ended_runs import EndedRun, record_end
from dasec_pipeline.orchestration.service.sensor_state import SensorState, recall, remember
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.record.events import Actor
from tests.orchestration.triangle import DAY

EVE = DAY - timedelta(days=1)
NOON = datetime(EVE.year, EVE.month, EVE.day, 11, tzinfo=UTC)


class Killed(BaseException):
    pass


@contextmanager
def killed_at(last_step):
    """From that one of its steps on disk, the code changes nothing more, not even to clean up."""
    steps = itertools.count(1)
    dead = []

    def fatal(real):
        def step(*arguments, **options):
            if dead or next(steps) == last_step:
                dead.append(True)
                raise Killed
            return real(*arguments, **options)

        return step

    def idle_when_dead(real):
        return lambda *arguments, **options: None if dead else real(*arguments, **options)

    patched = {name: fatal(getattr(os, name)) for name in ("rename", "replace")}
    patched |= {name: idle_when_dead(getattr(os, name)) for name in ("unlink", "rmdir")}
    with mock.patch.multiple(os, **patched), suppress(Killed):
        yield dead


class Service:
    def __init__(self, home):
        self.home, self.now, self.queue = home, NOON, []
        self.cursor = remember(home, SensorState(), None)
        self.unfinished = None  # the run in hand
        self._ids = itertools.count()

    def tick(self):
        """Twice, as the first only sees that files have changed. Returns the days that it starts."""
        known, started = recall(self.home, self.cursor), []
        for _ in range(2):
            for day in look(
                Source.of(self.home), known, EVE, Tick(self.now, {run.day: "queued" for run in self.queue})
            )[0]:
                actor = Actor("sensor", "arrivals sensor", run_id=f"run {next(self._ids)}")
                self.queue.append(EndedRun(day, actor, datetime.now(UTC), "", known.requested[str(day)].values))
                started.append(day)
        self.cursor = remember(self.home, known, self.cursor)
        return started

    def work(self):
        while self.queue:
            queued = self.queue.pop(0)
            self.unfinished = queued
            self.run(queued.actor, day=queued.day)
            self.unfinished = None

    def notice_death(self):
        if self.unfinished:
            record_end(self.home, EndedRun(**vars(self.unfinished) | {"failure": "it was killed"}))
            self.unfinished = None

    def cancel(self):
        while self.queue:
            record_end(self.home, self.queue.pop())

    def settle(self):
        started = self.tick()
        self.work()
        self.follow_up()
        return started

    def follow_up(self):
        for day in owed_days(self.home):
            notify(self.home, day, now=self.now)

    def run(self, actor=None, folder=None, day=DAY):
        """Whether it got as far as a version in force."""
        actor = actor or Actor("command", "operator", run_id=f"run {next(self._ids)}")
        run = DayRun(Source.of(self.home, folder), calculate_here, day, actor)
        try:
            for step in STEPS:
                run.calculate(step)
            with mock.patch.dict(os.environ, DASEC_NOW=self.now.isoformat()):
                run.publish()
        except Refusal as refusal:
            run.record.refused(refusal)
            return False
        notify(self.home, day, actor, self.now)
        return True
