"""Print gmpsim's requirements for pip; with the argument `oldest`, each at its lower limit."""

import re
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
    for line in project["dependencies"]:
        print(re.sub(r">=([\d.]+).*", r"==\1", line) if "oldest" in sys.argv else line)
