"""A result that is ready to be published."""

from dataclasses import dataclass, field
from datetime import datetime

from dasec_pipeline.market.errors import Fault, condensed
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.schedules import RULES, DayResult
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.storage.record.events import Origin


@dataclass(frozen=True)
class Draft:
    """A checked result, with what it came from."""

    topology: bytes
    input_files: dict[str, str]
    rows: InputRows
    inputs: DayInputs
    result: DayResult
    warnings: tuple[Fault, ...]
    made_up: bool = False
    origin: Origin = field(default_factory=Origin)
    rules: int = RULES  # that the result was calculated under

    @property
    def cautions(self) -> list[str]:
        return condensed(warning for warning in self.warnings if warning.caution)


@dataclass(frozen=True)
class VersionHeader:
    """What the report says of its own version."""

    version: int
    published_at: datetime
    files: list[str]
    previous: Publication | None
