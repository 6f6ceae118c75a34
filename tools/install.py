"""Installs this checkout, at the locked versions, into the environment whose Python runs this file.

With `--dev` that is the whole lock, and otherwise only what dasec needs to run. uv does it where it can use the same
package sources as pip, since it is several times quicker. Otherwise pip does.
"""

import ast
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
LOCK = "requirements.lock"
PIP = [sys.executable, "-m", "pip"]
UV = "uv==0.13.15"
# uv reads none of pip's settings, so each is handed over as an environment variable.
UV_VARIABLES = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_INDEX",
    "find-links": "UV_FIND_LINKS",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "no-cache-dir": "UV_NO_CACHE",
}
HARMLESS_SETTINGS = {
    "break-system-packages",
    "cache-dir",
    "default-timeout",
    "disable-pip-version-check",
    "no-input",
    "progress-bar",
    "retries",
    "root-user-action",
    "timeout",
}


def install(dev: bool) -> None:
    # The whole lock is complete, so it needs no resolving.
    wanted = ["--no-deps", "--requirement", LOCK] if dev else ["--constraint", LOCK]
    arguments = ["install", "--quiet", *wanted, "--editable", "."]
    if not installed_by_uv(arguments):
        print("Installing with pip, which takes a few minutes.", flush=True)
        if status := subprocess.run([*PIP, *arguments, "--no-compile"], cwd=CHECKOUT).returncode:
            sys.exit(status)  # pip has said why
    # Where Python writes no byte code, every run would compile anew. The libraries' own tests are never imported.
    for folder in (sysconfig.get_path("purelib"), CHECKOUT / "dasec_pipeline"):
        subprocess.run([sys.executable, "-m", "compileall", "-qq", "-j0", "-x", "/tests/", "."], cwd=folder)


def installed_by_uv(arguments: list[str]) -> bool:
    settings = pip_settings()
    if settings.keys() - UV_VARIABLES.keys() - HARMLESS_SETTINGS:
        return False
    environment = dict(os.environ)
    for key in settings.keys() & UV_VARIABLES.keys():
        environment[UV_VARIABLES[key]] = ("," if key == "find-links" else " ").join(settings[key].split())
    if "--constraint" in arguments:  # an option would replace the variable
        for file in settings.get("constraint", "").split():
            arguments = [*arguments, "--constraint", file]
    with tempfile.TemporaryDirectory() as folder:
        if subprocess.run(
            [*PIP, "install", "--quiet", "--no-compile", "--only-binary", "uv", "--target", folder, UV]
        ).returncode:
            return False
        like_pip = ["--no-config", "--index-strategy", "unsafe-best-match", "--python", sys.executable]
        command = [f"{folder}/bin/uv", "pip", *arguments, *like_pip]
        try:
            return not subprocess.run(command, cwd=CHECKOUT, env=environment).returncode
        except OSError:  # as where the temporary folder may hold no programs
            return False


def pip_settings() -> dict[str, str]:
    """Those that `pip install` would use."""
    lines = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=True).stdout.splitlines()
    settings = {}
    for section in ("global.", "install.", ":env:."):  # a later one overrides
        for line in lines:
            if line.startswith(section):
                key, _, value = line.removeprefix(section).partition("=")
                settings[key] = ast.literal_eval(value)
    return settings


if __name__ == "__main__":
    install(dev="--dev" in sys.argv)
