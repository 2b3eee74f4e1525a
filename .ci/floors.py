"""Print a pip constraint that pins each dependency of the package to its declared floor."""

from pathlib import Path

import tomli
from packaging.requirements import Requirement


def pin(requirement: Requirement) -> str:
    """Return "numpy==1.24" for "numpy>=1.24", which pip reads as exactly 1.24.0."""
    floors = [clause.version for clause in requirement.specifier if clause.operator == ">="]
    if len(floors) != 1:
        raise SystemExit(f"pyproject.toml must give {requirement} one floor, with >=")
    return f"{requirement.name}=={floors[0]}"


def main() -> None:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomli.loads(text)["project"]
    for group in project["dependencies"], *project["optional-dependencies"].values():
        for requirement in map(Requirement, group):
            if requirement.name != project["name"]:
                print(pin(requirement))


if __name__ == "__main__":
    main()
