"""The first release's comparison of two versions, on top of today's."""

import pandas as pd

from dasec_pipeline.review.version_changes import changes_since
from dasec_pipeline.storage.publications import Publication


def changed_values(old: Publication, new: Publication) -> dict[str, pd.DataFrame]:
    return changes_since(old, new.inputs(), new.result()).tables
