"""Steps whose stored result is newer than the day's version in force, told without opening the database."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.database.staging import Staged, stage
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.events import Kind
from dasec_pipeline.storage.record.record_file import read_record

# After any of these, what had been calculated is either published or not going to be.
_VERDICTS: tuple[Kind, ...] = ("published", "confirmed", "refused", "failed", "cancelled", "held", "passed_over")


def store_step(home: Home, staged: Staged) -> str:
    """Returns why the tables had to be put aside, or nothing."""
    trouble, mark = stage(home, staged), _mark(home, staged.day, staged.step)
    mark.unlink(missing_ok=True)
    with suppress(Refusal):  # a damaged manifest is refused when the day is loaded or published
        manifest = newest_manifest(home, staged.day)
        if manifest and staged.fingerprint and staged.fingerprint != manifest["fingerprint"]:
            write_whole(mark, _verdicts(home, staged.day))
    return trouble


def awaits_publication(home: Home, day: date, step: str) -> bool:
    """Whether it was calculated from other inputs than the version in force, and nothing has been decided since."""
    try:
        return _mark(home, day, step).read_bytes() == _verdicts(home, day)
    except FileNotFoundError:
        return False


def _verdicts(home: Home, day: date) -> bytes:
    return str(len(read_record(home, day).of_kind(*_VERDICTS))).encode()


def _mark(home: Home, day: date, step: str) -> Path:
    return home.state / "unpublished" / f"{day}.{step}"
