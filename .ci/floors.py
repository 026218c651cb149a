"""Print each runtime dependency pinned to its floor in pyproject.toml, as pip requirements."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    if not re.search(r"^[^;]*>=", requirement):
        sys.exit(f"{requirement} has no floor. Give it one with >= in pyproject.toml.")
    print(requirement.replace(">=", "==", 1))
