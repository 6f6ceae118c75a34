"""Which files an input folder holds, and a signature of each that changes whenever the file does."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from dasec_pipeline.formats.parsing.rules import RULES_FILE

Signature = tuple[int, ...]
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".lock", ".swp", "~")
# rclone and the AWS client write to the final name with eight random hexadecimal digits after it.
_IN_TRANSFER = re.compile(r"\.[a-z0-9]{1,7}\.(?!20\d\d[01]\d[0-3]\d$)[0-9a-f]{8}$")
_SYSTEM = ("thumbs.db", "desktop.ini", "__macosx")


def passed_over(name: str) -> bool:
    """Hidden files, lock files, and files that are still being downloaded or transferred."""
    name = name.lower()
    return (
        name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _SYSTEM or bool(_IN_TRANSFER.search(name))
    )


def signatures(folder: Path, rules: Path | None = None) -> dict[str, Signature]:
    """For each file that `InputFolder` reads, under the name that it gives it. The rules file is among them."""
    return {name: signature for name, _, signature in scan(folder, rules)}


def scan(path: Path, rules: Path | None = None) -> Iterator[tuple[str, Path, Signature]]:
    """The rules file comes first. It is `rules` if that exists, or else the nearest one in or above the folder."""
    place = Path(os.path.abspath(path))  # noqa: PTH100 - unlike resolve(), it keeps an inbox that is a link in its home
    candidates = [*([rules] if rules else []), *(folder / RULES_FILE for folder in (place, *place.parents))]
    found = [(RULES_FILE, file) for file in candidates if os.path.isfile(file)][:1]  # noqa: PTH113 - never raises
    files = [(path.name, path)] if path.is_file() else _walk(path)
    for name, file in (*found, *((name, file) for name, file in files if file.name != RULES_FILE)):
        try:
            status = file.stat()
        except OSError:
            if file.is_symlink():
                yield name, file, ()
        else:
            # A copy can keep its modification time, but not its change time.
            yield name, file, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


def _walk(top: Path) -> Iterator[tuple[str, Path]]:
    """Follows links to folders, each folder once, and none that leads above the top."""
    seen = set(Path(os.path.realpath(top)).parents)
    waiting = [("", top)]
    while waiting:
        prefix, folder = waiting.pop()
        if (real := Path(os.path.realpath(folder))) in seen:
            continue
        seen.add(real)
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except FileNotFoundError:
            continue
        except OSError:
            yield prefix or folder.name, folder
            continue
        below = []
        for entry in (entry for entry in entries if not passed_over(entry.name)):
            name = prefix + os.fsencode(entry.name).decode(errors="backslashreplace")
            if os.path.isdir(entry):  # noqa: PTH112 - unlike the entry's own test, it survives a loop of links
                below.append((f"{name}/", Path(entry)))
            else:
                yield name, Path(entry)
        waiting += reversed(below)
