"""The shape of the import graph. Imports inside functions and for type checking count too."""

import ast
import functools
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("jaxeeg", "data_builders", "experiments")  # each may import those before it


@functools.cache
def import_graph(root=ROOT):
    """For each module, as a tuple of names, the modules of ours that it imports."""
    files = {
        tuple(
            part for part in path.relative_to(root).with_suffix("").parts if part != "__init__"
        ): path
        for package in PACKAGES
        for path in (root / package).rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for alias in node.names:
                    name = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
                    found = [tuple(n) for n in (name, name[:-1]) if tuple(n) in files]
                    graph[module].update(set(found[:1]) - {module})
    return graph


def check_no_circle(graph):
    """Among files, and at each level among folders and the files that lie beside them."""
    for level in range(1, max(map(len, graph)) + 1):
        merged = {}
        for module, imported in graph.items():
            merged.setdefault(module[:level], set()).update(
                {other[:level] for other in imported} - {module[:level]}
            )
        TopologicalSorter(merged).prepare()


def test_there_is_no_circle_between_files_or_folders():
    check_no_circle(import_graph())


def test_a_circle_between_folders_is_found(tmp_path):
    sources = {
        "a/x": "def f():\n  from jaxeeg.b import x",
        "a/y": "",
        "b/x": "",
        "b/y": "import jaxeeg.a.y",
    }
    for name, source in sources.items():
        path = tmp_path / "jaxeeg" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    with pytest.raises(CycleError):
        check_no_circle(import_graph(tmp_path))


def test_the_packages_import_one_way():
    for module, imported in import_graph().items():
        assert {other[0] for other in imported} <= set(PACKAGES[: PACKAGES.index(module[0]) + 1])


def test_experiments_is_at_most_six_imports_deep():
    @functools.cache
    def longest_chain(module):
        inner = [longest_chain(m) for m in import_graph()[module] if m[0] == "experiments"]
        return (".".join(module), *max(inner, key=len, default=()))

    chain = max((longest_chain(m) for m in import_graph() if m[0] == "experiments"), key=len)
    assert len(chain) - 1 <= 6, " -> ".join(chain)
