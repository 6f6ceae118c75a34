"""Declaring that a part of the market, or all of it, was not coupled on one day."""

import shutil
from dataclasses import dataclass
from datetime import date

from dasec_pipeline.formats.topology_edits import with_decoupling
from dasec_pipeline.formats.topology_file import topology_content
from dasec_pipeline.storage.files import locked, sync_folder, write_durably
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import Actor
from dasec_pipeline.storage.record.record_file import append, read_record


@dataclass(frozen=True)
class Extent:
    everything: bool = False
    zones: tuple[str, ...] = ()
    borders: tuple[str, ...] = ()
    nemo: str | None = None

    def __str__(self) -> str:
        zones = self.zones and f"the zones {', '.join(sorted(self.zones))}"
        hubs = self.nemo and f"the NEMO {self.nemo}{f' in {zones}' if zones else ''}"
        borders = self.borders and f"the borders {', '.join(sorted(self.borders))}"
        return "the whole market" if self.everything else " and ".join(str(p) for p in (hubs or zones, borders) if p)


def decouple(home: Home, day: date, extent: Extent, actor: Actor) -> bool:
    """Whether it is new. Declaring it again changes nothing, and completes a declaration that was cut short."""
    actor.require_name_and_reason()
    with locked(home, "topology"):
        before = topology_content(home.topology_file)
        after = with_decoupling(before, home.topology_file.name, day, **vars(extent), reason=actor.reason)
        if after != before:
            _replace_topology(home, after)
        if after != before or all(event.detail != str(extent) for event in read_record(home, day).of_kind("decoupled")):
            append(home, day, actor.did("decoupled", detail=str(extent)))
        return after != before


def _replace_topology(home: Home, content: bytes) -> None:
    """The operator's own file keeps its permissions, and a link to it stays a link."""
    file = home.topology_file.resolve()
    partial = file.with_name(f".{file.name}.partial")
    write_durably(partial, content)
    shutil.copymode(file, partial)
    partial.replace(file)
    sync_folder(file.parent)
