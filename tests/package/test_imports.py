"""The package's files import each other in one direction only."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

import odclust


def imported_names(tree, package):
    """Yield each import's dotted name, also from inside functions and `if TYPE_CHECKING`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif (
            isinstance(node, ast.Call)
            and ast.unparse(node.func).endswith("import_module")
            and isinstance(node.args[0], ast.Constant)
        ):
            yield resolve_name(node.args[0].value, package)


def import_graph(root):
    """Map each module under `root` to those that it imports."""
    names = {}
    for path in *root.rglob("*.py"), *root.rglob("*.pyi"):
        *folders, stem = path.relative_to(root.parent).with_suffix("").parts
        package = ".".join(folders)
        module = package if stem == "__init__" else f"{package}.{stem}"
        names[module] = set(imported_names(ast.parse(path.read_text("utf-8")), package))
    return {
        module: {name if name in names else name.rpartition(".")[0] for name in own} & names.keys()
        for module, own in names.items()
    }


def test_the_package_has_no_import_cycle():
    graph = import_graph(Path(odclust.__file__).parent)
    assert "odclust._fit.choose_k" in graph["odclust.dask"]
    graphlib.TopologicalSorter(graph).prepare()


def test_a_cycle_through_a_late_import_is_found(tmp_path):
    (root := tmp_path / "package").mkdir()
    (root / "a.py").write_text("from .b import late")
    (root / "b.py").write_text("def late():\n    from . import a")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(root)).prepare()
