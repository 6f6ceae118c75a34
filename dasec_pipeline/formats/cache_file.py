"""Values that are kept on disk only to save time."""

import hashlib
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from dasec_pipeline import __version__

Value = TypeVar("Value")


@dataclass(frozen=True)
class CacheFile(Generic[Value]):
    """One that is lost, damaged, or made from other sources or by another release counts as empty. It never fails."""

    folder: Path  # is never created, so that reading a backup adds nothing to it
    name: str  # may begin with one subfolder
    shape: TypeAdapter[Value]
    sources: object  # whatever the value follows from

    def load(self) -> Value | None:
        with suppress(OSError, ValueError):
            key, _, content = (self.folder / self.name).read_bytes().partition(b"\n")
            if key == self._key():
                return self.shape.validate_json(content)
        return None

    def save(self, value: Value) -> None:
        path = self.folder / self.name
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        # ValueError: a name in a damaged input file that is not valid Unicode.
        with suppress(OSError, ValueError):
            try:
                if path.parent != self.folder:
                    path.parent.mkdir(exist_ok=True)
                partial.write_bytes(self._key() + b"\n" + self.shape.dump_json(value))
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _key(self) -> bytes:
        return hashlib.sha256(ascii((__version__, self.sources)).encode()).hexdigest().encode()
