"""The layout that docs/architecture.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

from conftest import ROOT

SOURCE = ROOT / "tmotif_cli"
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path.read_text()
    for path in SOURCE.rglob("*.py")
    if path != SOURCE / "__init__.py"
}
LAYERS = ["__main__", *re.findall(r"^\| `(\w+)(?:/|\.py)` \|", (ROOT / "docs/architecture.md").read_text(), re.M)]


def imports(source):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tmotif_cli"):
            for name in (f"{node.module}.{alias.name}".removeprefix("tmotif_cli.") for alias in node.names):
                yield from [module for module in (name, name.rpartition(".")[0]) if module in MODULES][:1]


def test_imports_point_down_the_layout_and_form_no_circle():
    graph = {module: set(imports(source)) for module, source in MODULES.items()}
    level = {module: LAYERS.index(module.split(".")[0]) for module in MODULES}
    assert [(module, used) for module in graph for used in graph[module] if level[used] < level[module]] == []
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES) > 50


def test_no_package_is_too_large_and_few_modules_lie_loose():
    lines = Counter()
    for module, source in MODULES.items():
        lines[module.split(".")[0]] += source.count("\n")
    assert max(lines.values()) <= 0.22 * lines.total(), lines
    assert len(list(SOURCE.glob("*.py"))) <= 5
