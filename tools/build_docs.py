"""Runs the manual's examples, redraws its figures, and rewrites its generated pages.

python tools/build_docs.py [PAGE.md ...]
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RECORD = "<!-- The rest of this page is written by tools/build_docs.py. -->"


def examples(page: Path) -> str:
    """A script of the page's Python blocks and ``flawcast`` commands, in their order."""
    lines = ["import matplotlib.pyplot, flawcast.cli"]
    for language, block in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            lines += [block, "matplotlib.pyplot.close('all')"]
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                if line.startswith("flawcast "):
                    arguments = shlex.split(line, comments=True)[1:]
                    lines.append(
                        f"try: flawcast.cli.main({arguments!r})\n"
                        f"except SystemExit as stop: assert not stop.code, {line!r}"
                    )
    return "\n".join(lines) if len(lines) > 1 else ""


def run_examples(page: Path, folder: Path) -> None:
    """Runs a page's examples beside the bundled data. Its figures go to ``folder/img``."""
    from flawcast import examples as bundled

    shutil.copytree(bundled.path("feeders.csv").parent, folder, dirs_exist_ok=True)
    (folder / "img").mkdir()
    command = [sys.executable, "-c", examples(page)]  # worker processes would run a file again
    subprocess.run(command, cwd=folder, env=os.environ | {"MPLBACKEND": "Agg"}, check=True)


def api_reference() -> str:
    from api_reference import markdown

    return markdown()


def verification_record() -> str:
    """The output of ``flawcast verify`` as Markdown."""
    command = [sys.executable, "-m", "flawcast", "verify", "--json"]
    record = json.loads(subprocess.check_output(command))
    areas = record["areas"]
    lines = ["", "## What could not be reproduced, and where flawcast departs from the papers"]
    for area in areas:
        lines += ["", f"**{area['title']}**", "", *(f"- {note}" for note in area["notes"])]
    count = sum(len(area["checks"]) for area in areas)
    build = "flawcast {version} ({simd}, {compiler}, {platform})".format(**record["build"])
    lines += ["", "## The record", "", f"All {count} checks pass on {build}."]
    for area in areas:
        lines += ["", f"### {area['title']}"]
        for source, checks in groupby(area["checks"], key=lambda check: check["source"]):
            lines += ["", f"Source: {source}.", "", "| Check | Expected | Obtained | Tolerance |"]
            lines.append("|---|--:|--:|---|")
            lines += [
                "| {name} | {expected:.9g} | {obtained:.9g} | {allowed} |".format(**c)
                for c in checks
            ]
    return "\n".join(lines) + "\n"


def main(names: list[str]) -> None:
    for page in [Path(name).resolve() for name in names] or PAGES:
        text = page.read_text("utf-8")
        if RECORD in text:
            rest = api_reference() if page.name == "api.md" else verification_record()
            page.write_text(f"{text.split(RECORD)[0]}{RECORD}\n{rest}", "utf-8")
        elif examples(page):
            with tempfile.TemporaryDirectory() as folder:
                run_examples(page, Path(folder))
                shutil.copytree(Path(folder, "img"), ROOT / "docs" / "img", dirs_exist_ok=True)


if __name__ == "__main__":
    main(sys.argv[1:])
