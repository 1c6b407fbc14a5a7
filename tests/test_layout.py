"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import mne_robustica

ROOT = Path(mne_robustica.__file__).parent


def imports():
    """Give the modules that each one imports when it runs, lazily or not."""
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                relative = "." * node.level + (node.module or "")
                base = resolve_name(relative, module.rpartition(".")[0])
                names = {base, *(f"{base}.{alias.name}" for alias in node.names)}
                graph[module] |= names & files.keys()
    return graph


def test_there_are_no_circles():
    graph = imports()
    order = list(TopologicalSorter(graph).static_order())  # raises on a circle
    assert order.index("mne_robustica._core.search") < order.index(
        "mne_robustica._core.solver"
    )


def test_the_core_imports_only_itself():
    graph = imports()
    used = set().union(*(graph[name] for name in graph if "._core." in name))
    assert used
    assert all("._core." in name for name in used)
