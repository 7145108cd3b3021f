import ast
from graphlib import TopologicalSorter
from pathlib import Path

import testbed
import testbed_estimators


def imports_of(package):
    """For each module, the (module, name) pairs that it imports anywhere, in functions too."""
    folder = Path(package.__file__).parent
    found = {}
    for file in folder.rglob("*.py"):
        module = ".".join(file.relative_to(folder.parent).with_suffix("").parts)
        pairs = found[module.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = module.rsplit(".", node.level)[:1] if node.level else []
                source = ".".join(filter(None, [*base, node.module]))
                pairs.update((source, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                pairs.update((alias.name, "") for alias in node.names)
    return found


CORE, ESTIMATORS = imports_of(testbed), imports_of(testbed_estimators)


def test_the_core_imports_no_estimator():
    sources = {source.split(".")[0] for pairs in CORE.values() for source, _ in pairs}
    assert "numpy" in sources
    assert "testbed_estimators" not in sources


def test_built_in_estimators_use_only_public_names():
    used = {pair for pairs in ESTIMATORS.values() for pair in pairs}
    from_core = {pair for pair in used if pair[0].split(".")[0] == "testbed"}
    assert from_core
    assert from_core <= {("testbed", name) for name in ["", *testbed.__all__]}


def test_imports_form_no_cycle():
    modules = CORE | ESTIMATORS
    graph = {
        module: {f"{s}.{name}" if f"{s}.{name}" in modules else s for s, name in pairs}
        for module, pairs in modules.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(modules)
