import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session", params=["0ac3268", "03a6338"])
def release(request, tmp_path_factory):
    """A folder with a release's package. To pick one: `parametrize("release", ["03a6338"], indirect=True)`."""
    archive = subprocess.run(["git", "archive", request.param, "dasec_pipeline"], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        reason = f"git does not have release {request.param}; fetch the whole history"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
