"""Whether the database has caught up with the published folders, told without opening it."""

import json
from contextlib import suppress

from dasec_pipeline.storage.files import sha256, signature, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import manifest_digests


def published_state(home: Home) -> str:
    return sha256(repr(manifest_digests(home)).encode())


def note_lag(home: Home, followed: str, trouble: str) -> None:
    """`followed` is the published state that the database holds, and `trouble` is why it could not be written."""
    noted = (_with_file(home, followed) if followed else "", trouble)
    if noted != _noted(home):
        with suppress(OSError):  # a full disk may be the trouble
            write_whole(home.state / "database.json", json.dumps(noted).encode())


def is_behind(home: Home) -> bool:
    """Also if something else has written, damaged or removed the file."""
    return _noted(home)[0] != _with_file(home, published_state(home))


def database_trouble(home: Home) -> str:
    """What the last attempt to write it ran into, or nothing."""
    return _noted(home)[1]


def _with_file(home: Home, state: str) -> str:
    return f"{state} {signature(home.database)}"


def _noted(home: Home) -> tuple[str, str]:
    try:
        followed, trouble = json.loads((home.state / "database.json").read_bytes())
    except (OSError, ValueError, TypeError):
        return "", ""
    return str(followed), str(trouble)
