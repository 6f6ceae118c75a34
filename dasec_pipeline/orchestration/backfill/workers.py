"""A range of days, each a run of its own, spread over processes that live for the whole range."""

import multiprocessing
import traceback
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pyarrow

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.market.schedules import RULES
from dasec_pipeline.orchestration.gc_tuning import collect_after_run, collect_rarely
from dasec_pipeline.orchestration.graph.calculators import Calculator
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.inbox_marks import inbox_mark
from dasec_pipeline.orchestration.names import BACKFILL_TAG
from dasec_pipeline.orchestration.processes import start_worker
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.events import Actor, system_user
from dasec_pipeline.storage.record.record_file import read_record, try_to_append


@dataclass(frozen=True)
class Outcome:
    day: date
    state: Literal["published", "unchanged", "refused", "failed"]
    reason: str = ""
    cautions: tuple[str, ...] = ()


def backfill(source: Source, days: list[date], workers: int, calculator: Calculator) -> Iterator[Outcome]:
    """Outcomes in the order in which the days end. A day whose worker dies gets one more try."""
    label = f"{days[0]}..{days[-1]}"
    waiting, retried = deque(days), set()
    # A pool for each worker: a pool breaks as a whole, and one death must not cost the other days.
    idle = [_worker() for _ in range(min(workers, len(days)))]
    busy: dict[Future[Outcome], tuple[date, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                day, worker = waiting.popleft(), idle.pop()
                try:
                    busy[worker.submit(_run, source, day, calculator, label)] = (day, worker)
                except BrokenProcessPool:
                    waiting.appendleft(day)
                    idle.append(_worker())
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                day, worker = busy.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield future.result()
                elif day not in retried:
                    retried.add(day)
                    waiting.appendleft(day)
                else:
                    reason = "its worker process died twice; the machine may be short of memory"
                    try_to_append(source.home, day, Actor("backfill", system_user()).did("failed", reason=reason))
                    yield Outcome(day, "failed", reason)
    finally:
        for worker in [*idle, *(worker for _, worker in busy.values())]:
            worker.shutdown(cancel_futures=True)


def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_start_worker)


def _start_worker() -> None:
    start_worker()
    collect_rarely()
    pyarrow.set_cpu_count(1)  # the other cores have workers of their own


def _run(source: Source, day: date, calculator: Calculator, label: str) -> Outcome:
    outcome = _outcome(source, day, calculator, label)
    collect_after_run(all_imported=outcome.state == "published")
    return outcome


def _outcome(source: Source, day: date, calculator: Calculator, label: str) -> Outcome:
    try:
        # A version made under earlier rules takes a run, which finds out whether today's would correct it.
        manifest = newest_manifest(source.home, day)
        is_settled = manifest and manifest["rules"] >= RULES and not read_record(source.home, day).setback
        if (is_settled and source.open().is_published(source.home, day)) or _is_rolled_back(source, day):
            notify(source.home, day, Actor("backfill", system_user()))
            return Outcome(day, "unchanged")
        from dasec_pipeline.orchestration.runs import run_day

        published = run_day(source, day, calculator, {BACKFILL_TAG: label}, brief=True)
        return Outcome(day, "published" if published.added else "unchanged", cautions=published.cautions)
    except Refusal as refusal:
        return Outcome(day, "refused", str(refusal))
    except (OperationalError, OSError) as error:
        return Outcome(day, "failed", str(error))
    except Exception:  # a bug: reported as one, with its traceback, while the other days go on
        return Outcome(day, "failed", traceback.format_exc())


def _is_rolled_back(source: Source, day: date) -> bool:
    """From the values that the inbox still holds. A range of days is no decision to undo that."""
    record = read_record(source.home, day)
    if source != Source.of(source.home) or not (record.choice and record.choice.restores):
        return False
    return record.is_set_aside(inbox_mark(source.home, source.open(), record))
