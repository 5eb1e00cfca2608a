"""What import-linter cannot hold."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in (ROOT / "bcgview").rglob("*.py")
}


def imported_by(tree):
    """Imports inside functions, and those for types alone, count too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "the source uses no relative imports"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in SOURCES else node.module for name in names)


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(imported_by(tree)) & SOURCES.keys() for name, tree in SOURCES.items()}
    order = list(TopologicalSorter(graph).static_order())  # A CycleError names the circle.
    assert order.index("bcgview.core.beats") < order.index("bcgview.gui.shell.main_window")
