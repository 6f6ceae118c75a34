"""Fetches public results into a home, for `dasec fetch` and for Dagster alike."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from dasec_pipeline.formats.fetching.downloads import JAO, KINDS, PLATFORM, Download, FetchNote, Obsolete
from dasec_pipeline.formats.fetching.jao_day import from_jao
from dasec_pipeline.formats.fetching.platform_day import from_platform
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import PROGRAM, Actor
from dasec_pipeline.storage.record.record_file import append

SOURCES = ("jao", "entsoe")
TOKEN_VARIABLE, JAO_VARIABLE, PLATFORM_VARIABLE = "DASEC_ENTSOE_TOKEN", "DASEC_JAO_URL", "DASEC_ENTSOE_URL"
TIMEOUT_SECONDS = 60


class ImpossibleFetch(ValueError):
    """The source cannot give what is asked of it. Nothing has been called."""


@dataclass
class Fetched:
    advice: list[str] = field(default_factory=list)  # on what the source cannot give this topology
    saved: Counter[Path] = field(default_factory=Counter)  # how many files, by folder
    notes: dict[FetchNote, list[date]] = field(default_factory=lambda: defaultdict(list))
    reached: date | None = None


def fetch(
    home: Home,
    days: Iterable[date],
    *,
    topology_file: Path | None = None,
    source: str | None = None,
    kinds: Collection[str] = (),
    jao_url: str | None = None,
    entsoe_url: str | None = None,
    timeout: float = TIMEOUT_SECONDS,
    progress: Fetched | None = None,
    actor: Actor = PROGRAM,
) -> Fetched:
    """The token, and an address that is not given, come from the environment.

    An outage raises OperationalError at once. Missing data raises Refusal after the last day.
    A caller that passes `progress` can read in it what was done until then.
    """
    done, token = progress or Fetched(), os.environ.get(TOKEN_VARIABLE, "").strip()
    topology = read_topology(topology_file or home.topology_file)
    source = source or _usual_source(topology, token)
    _check_request(source, kinds, token)
    if not kinds:
        kinds, done.advice = _usual_kinds(topology, source)
    if source == "jao":
        service = replace(JAO, url=jao_url or os.environ.get(JAO_VARIABLE) or JAO.url)
        client, download = WebClient(service, timeout), from_jao
    else:
        service = replace(PLATFORM, url=entsoe_url or os.environ.get(PLATFORM_VARIABLE) or PLATFORM.url)
        client, download = WebClient(service, timeout, token), from_platform

    faults = []
    with closing(client):
        for day in days:
            done.reached = day
            if not topology.on(day).zones:
                faults.append(Fault(element=str(day), message="the topology has no zone that is valid on this day"))
                continue
            is_recorded = False
            for reply in download(client, topology, day, kinds):
                if isinstance(reply, Download):
                    folder, is_new = _save(home, reply)
                    done.saved[folder] += 1
                    if is_new and folder == home.inbox and not is_recorded:
                        append(home, day, actor.did("fetched"))
                        is_recorded = True
                elif not isinstance(reply, FetchNote):
                    faults.append(reply)
                elif not isinstance(reply, Obsolete) or _remove(home.inbox / reply.file):
                    done.notes[reply].append(day)
    if faults:
        raise Refusal(faults)
    return done


def _usual_source(topology: Topology, token: str) -> str:
    platform_has_all = not (Names(topology).one_flow_based_region or topology.areas or topology.hubs)
    return "entsoe" if token and platform_has_all else "jao"


def _check_request(source: str, kinds: Collection[str], token: str) -> None:
    if source not in SOURCES:
        raise ImpossibleFetch(f"the source is {' or '.join(SOURCES)}, not {source!r}")
    if unknown := sorted(set(kinds) - set(KINDS)):
        raise ImpossibleFetch(f"the kinds of data are {', '.join(KINDS)}, not {', '.join(unknown)}")
    if source == "entsoe" and not token:
        raise ImpossibleFetch(f"set {TOKEN_VARIABLE} to your token for the Transparency Platform")
    if source == "jao" and {"prices", "capacities"} & set(kinds):
        raise ImpossibleFetch("prices and capacities come from --source entsoe")


def _usual_kinds(topology: Topology, source: str) -> tuple[Collection[str], list[str]]:
    """With advice, where the source does not suit the topology."""
    one_region = Names(topology).one_flow_based_region
    if source == "jao" and not one_region:
        advice = f"JAO has Core's net positions only. For every zone's, set {TOKEN_VARIABLE} and use --source entsoe."
        return KINDS, [advice]
    if source == "entsoe" and one_region:
        advice = "Net positions are not fetched: the platform's include trade outside this region. Use --source jao."
        return ("prices", "exchanges"), [advice]
    return KINDS, []


def _save(home: Home, download: Download) -> tuple[Path, bool]:
    """Returns the folder, and whether the content is new there."""
    folder = home.official if download.official else home.inbox
    path = folder / download.file
    if is_new := not path.exists() or path.read_bytes() != download.content:  # an untouched file is not parsed again
        write_whole(path, download.content)
    return folder, is_new


def _remove(path: Path) -> bool:
    """Whether it was there."""
    existed = path.exists()
    path.unlink(missing_ok=True)
    return existed
