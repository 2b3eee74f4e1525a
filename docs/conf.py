"""The site's settings, and the making of its reference. `make docs` builds it."""

import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import odclust

project = "odclust"
release = odclust.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
myst_heading_anchors = 4
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_param = False
napoleon_use_rtype = False
# Docstrings quote values that are to be typed.
smartquotes = False
toc_object_entries_show_parents = "hide"

NAMES_MARKER = "<!-- The site adds every public name here. -->"
PINNED_NAMES = Path(__file__).parents[1] / "tests" / "public_api.txt"


def heading_of(thing: Any) -> str:
    """Say which part of the reference a top-level name goes in."""
    if inspect.isclass(thing):
        return "Warnings" if issubclass(thing, Warning) else "Classes"
    return "The paper's functions" if "._paper." in thing.__module__ else "Functions"


def described_members(kind: type) -> list[str]:
    """Return the parameters and attributes that a class's own docstring describes."""
    headings = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(kind), re.MULTILINE)
    return [name for heading in headings for name in heading.split(", ")]


def entry(path: str, thing: Any) -> str:
    """Return the directive that shows the docstrings of one name."""
    if not inspect.isclass(thing):
        return f".. autofunction:: {path}"
    # Only a class that documents its parameters has a public constructor.
    signature = "" if "\nParameters\n" in inspect.getdoc(thing) else "()"
    # scikit-learn adds setters to its estimators.
    skipped = [
        *described_members(thing),
        *(name for name in vars(thing) if name.startswith("set_")),
    ]
    options = ["members:", *([f"exclude-members: {', '.join(skipped)}"] if skipped else [])]
    return "\n   :".join([f".. autoclass:: {path}{signature}", *options])


def add_names(app: Sphinx, page: str, source: list[str]) -> None:
    """Put every name that the package exports at the marker."""
    if NAMES_MARKER not in source[0]:
        return
    parts = {"Functions": [], "Classes": [], "The paper's functions": [], "Warnings": []}
    for name in sorted([*odclust.__all__, "RobustKMeans"]):
        thing = getattr(odclust, name)
        parts[heading_of(thing)].append(entry(f"odclust.{name}", thing))
    submodules = (found.name for found in pkgutil.iter_modules(odclust.__path__))
    for module in (getattr(odclust, name) for name in submodules if not name.startswith("_")):
        parts[module.__name__] = [
            entry(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__
        ]
    text = "\n".join(
        "\n\n".join([f"## {heading}", "```{eval-rst}", *entries, "```\n"])
        for heading, entries in parts.items()
    )
    source[0] = source[0].replace(NAMES_MARKER, text)


def check_names(app: Sphinx, environment: BuildEnvironment) -> None:
    """Warn of each pinned name or member that the reference lacks."""
    pinned = re.findall(r"^(?:class )?([\w.]+)(?:\(.*)?$", PINNED_NAMES.read_text("utf-8"), re.M)
    shown = environment.get_domain("py").objects
    for name in pinned:
        owner, _, member = f"odclust.{name}".rpartition(".")
        if owner in shown and member in described_members(pkgutil.resolve_name(owner)):
            continue
        if f"{owner}.{member}" not in shown:
            logging.getLogger(__name__).warning("no docstring describes odclust.%s", name)


def unlink_shapes(app: Sphinx, page: Any) -> None:
    """Keep the `n_clusters` in an array's shape from being taken for some class's property."""
    for reference in page.findall(pending_xref):
        if reference["reftarget"] == "n_clusters":
            reference.attributes.pop("refspecific", None)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", unlink_shapes)
    app.connect("source-read", add_names)
    app.connect("env-check-consistency", check_names)
