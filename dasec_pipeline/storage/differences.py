"""What changed between two versions of a day."""

import pandas as pd

from dasec_pipeline.market.tables import INPUT_TABLES, OUTPUT_TABLES, Table
from dasec_pipeline.storage.publications import Publication


def changed_values(old: Publication, new: Publication) -> dict[str, pd.DataFrame]:
    """By table: its keys, then `column`, `old`, `new` and `change`, the largest change first."""
    old_rows, new_rows = old.rows(), new.rows()
    changes = {t.name: _changes(t, getattr(old_rows, t.name), getattr(new_rows, t.name)) for t in INPUT_TABLES}
    # An output row that is left out is a zero; an input row that is left out is not.
    return changes | {t.name: _changes(t, old.table(t), new.table(t), absent=0.0) for t in OUTPUT_TABLES}


def changed_entries(old: Publication, new: Publication) -> list[str]:
    """The entries of the day's topology that went (-) and came (+)."""
    before, after = _entries(old), _entries(new)
    lines = [(entry, "-") for entry in before - after] + [(entry, "+") for entry in after - before]
    return [f"{sign} {entry}" for entry, sign in sorted(lines)]


def _entries(publication: Publication) -> set[str]:
    return {
        f"{table} {entry.model_dump_json(by_alias=True, exclude_unset=True)}"
        for table, entries in publication.topology().on(publication.day).tables().items()
        for entry in entries
    }


def _changes(table: Table, old: pd.DataFrame, new: pd.DataFrame, absent: float = float("nan")) -> pd.DataFrame:
    def values(frame: pd.DataFrame, name: str) -> pd.DataFrame:
        long = frame[table.column_names].melt(table.key_names, var_name="column", value_name=name)
        return long.dropna(subset=name).drop_duplicates()

    both = values(old, "old").merge(values(new, "new"), how="outer").fillna({"old": absent, "new": absent})
    changed = both[both["old"] != both["new"]]
    changed = changed.assign(change=(changed["new"] - changed["old"]).round(6))
    return changed.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)
