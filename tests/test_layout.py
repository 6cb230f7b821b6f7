"""The layout that docs/architecture.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

from conftest import ROOT

from tmotif_cli.options.scopes import SCOPES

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


def nodes_of(kind):
    return [
        (module, node)
        for module, text in MODULES.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, kind)
    ]


def test_no_two_classes_have_one_name():
    names = Counter(node.name for _, node in nodes_of(ast.ClassDef))
    assert [name for name in names if names[name] > 1] == []


def test_few_files_ask_for_a_scope_by_name():
    def names_a_scope(test):
        values = {node.value for node in ast.walk(test) if isinstance(node, ast.Constant)}
        return not values.isdisjoint(SCOPES) or "USUAL_SCOPE" in ast.unparse(test)

    asking = {module for module, test in nodes_of(ast.Compare) if names_a_scope(test)}
    assert 0 < len(asking) <= 5, asking
