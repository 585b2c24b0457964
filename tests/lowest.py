"""Print pip's constraints for the lowest version of each dependency that users install."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for extra in extras["all"][0].removeprefix("mfbc[").removesuffix("]").split(","):
    project["dependencies"] += extras[extra]
print(*(each.replace(">=", "==") for each in project["dependencies"] if ">=" in each), sep="\n")
