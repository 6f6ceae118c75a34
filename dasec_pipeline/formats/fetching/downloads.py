"""What both sources share: their services, which exchanges are inputs, and the files and notes that a fetch yields."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from dasec_pipeline.formats.fetching.web_client import WebService
from dasec_pipeline.formats.inbox.day_rows import rows_of_day
from dasec_pipeline.formats.inbox.recognition import read_content
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.topology import Border

JAO = WebService("JAO", "https://publicationtool.jao.eu/core/api/data", calls_per_minute=100, ban_seconds=60)
PLATFORM = WebService("the Transparency Platform", "https://web-api.tp.entsoe.eu/api", 400, ban_seconds=600)
KINDS = ("net-positions", "prices", "exchanges", "capacities")


@dataclass(frozen=True)
class Download:
    file: str  # within the inbox, or within the folder of official exchanges
    content: bytes
    official: bool = False


class FetchNote(Fault):
    """What was derived, set aside or not to be had. The day can be calculated all the same."""


class Obsolete(FetchNote):
    """Its `file` must not be in the inbox, though an earlier fetch may have put it there."""

    @classmethod
    def of(cls, file: str) -> "Obsolete":
        return cls(file=file, code="fetched_file_removed", message="removed, as this fetch no longer gives it")


def is_given(border: Border) -> bool:
    """Whether a fetched exchange is an input. The default is not enough: it would fix every border."""
    spelt_out = "use_given_exchange" in border.model_fields_set
    return border.use_given_exchange and (border.hvdc or border.require_given_exchange or spelt_out)


def rows_in(downloads: Iterable[Download], names: Names, day: date) -> InputRows:
    """What a run would read from these files."""
    return rows_of_day([reading for each in downloads for reading in read_content(each.file, each.content, names)], day)


def unexpected(status: int, body: bytes) -> str:
    return f"an unexpected reply, HTTP {status}: {body[:200].decode(errors='replace')!r}"
