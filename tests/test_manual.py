"""The tutorial's commands run as written, and the manual's links and paths lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "data" / "README.md"]


def test_the_tutorial_prints_what_it_shows(tmp_path):
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.S)
    script = "".join(content if kind == "sh" else "echo @@@\n" for kind, content in blocks)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    ran = subprocess.run(
        ["bash", "-ec", f"exec 2>&1\n{script}"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stdout
    shown = [content for kind, content in blocks if kind == "text"]
    for expected, printed in zip(shown, ran.stdout.split("@@@")[:-1], strict=True):
        assert re.search(".*".join(re.escape(part.strip()) for part in expected.split("...")), printed, re.S), printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_page_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {path}#{anchor}")
    assert broken == []


def test_every_module_and_test_that_is_named_exists():
    modules = [path for folder in ("dasec_pipeline", "tests", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    missing = []
    for page in PAGES:
        for name, test in re.findall(r"\b([a-z_/]+\.py)\b(?:::(\w+))?", page.read_text()):
            if not any(test in module.read_text() for module in modules if module.match(name)):
                missing.append(f"{page.relative_to(ROOT)}: {name} {test}")
    assert missing == []
