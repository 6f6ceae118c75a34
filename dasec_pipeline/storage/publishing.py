"""Adding a version. Renaming its folder into place is the commit; the record and the database follow."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import date

from dasec_pipeline.first_release.adoption import adopt
from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.database.loading import follow
from dasec_pipeline.storage.drafting.corrections import SERIES_FILE
from dasec_pipeline.storage.drafting.draft import Draft as Draft
from dasec_pipeline.storage.drafting.draft import VersionHeader
from dasec_pipeline.storage.drafting.reruns import is_correction
from dasec_pipeline.storage.drafting.version_files import version_files
from dasec_pipeline.storage.files import locked, move_folder, write_folder, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import mark_owed
from dasec_pipeline.storage.outbox.recipients import sending_rules
from dasec_pipeline.storage.outbox.withholding import apply_rules
from dasec_pipeline.storage.published.damage import damage_to
from dasec_pipeline.storage.published.ledger import last_number
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.published.versions import version_path, versions_of
from dasec_pipeline.storage.record.record_file import append
from dasec_pipeline.storage.record.traces import publication_events


def publish(
    home: Home, draft: Draft, report: Callable[[int], bytes], refuse_if_stale: Callable[[], None]
) -> tuple[Publication, bool]:
    """`add_version`, with the database brought up to date straight away. A run leaves that to its end."""
    outcome = add_version(home, draft, lambda header: report(header.version), refuse_if_stale)
    follow(home)
    return outcome


def add_version(
    home: Home,
    draft: Draft,
    report: Callable[[VersionHeader], bytes],
    refuse_if_stale: Callable[[], None] = lambda: None,
    still_sound: Callable[[Publication], bool] = lambda _: True,
) -> tuple[Publication, bool]:
    """The day's newest version afterwards, and whether this call added it. A roll-back always adds one."""
    day = draft.inputs.day
    adopt(home)
    with locked(home, str(day)):
        # Under the lock, so that a slow run cannot bury a correction that overtook it.
        refuse_if_stale()
        shutil.rmtree(home.published / f".{day}.partial", ignore_errors=True)
        last = last_number(home, day)
        newest = open_publication(home, day, last) if last in versions_of(home, day) else None
        if newest and not draft.origin.restores and not is_correction(newest, draft, still_sound):
            append(home, day, draft.origin.outcome("confirmed", version=last))
            return newest, False
        files = version_files(home, draft, last + 1, newest, report)
        _commit(home, day, last + 1, files)
        added = open_publication(home, day, last + 1)
        # It is published. The record completes itself from the manifest, and sending applies the rules again.
        with suppress(OSError, Refusal):
            append(home, day, *publication_events(added.manifest))
            write_whole(home.ledger / str(day) / SERIES_FILE, files[SERIES_FILE])
            apply_rules(home, day, sending_rules(home), clock.now())
        damage_to(home, day, remember=True)
        return added, True


def _commit(home: Home, day: date, version: int, files: dict[str, bytes]) -> None:
    partial = home.published / f".{day}.partial"
    try:
        write_folder(partial, files)
        if home.recipients_file.exists():
            mark_owed(home, day)
        move_folder(partial, version_path(home, day, version))
    finally:
        shutil.rmtree(partial, ignore_errors=True)
