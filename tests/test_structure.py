"""The rules of the layout that lint-imports cannot hold. docs/architecture.md explains them."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import grimp

import heliogrid

PACKAGE = Path(heliogrid.__file__).parent
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")
}
ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")


def texts_in(node):
    """Each string in the code, but for docstrings and the arguments of `flag`."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "flag"):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from texts_in(child)


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("heliogrid", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(TREES)


def test_each_file_of_the_api_holds_its_public_function_and_nothing_else():
    defined = {
        Path(name).stem: [
            getattr(node, "name", ast.unparse(node))
            for node in tree.body[1:]
            if not isinstance(node, ast.Import | ast.ImportFrom | ast.If)
        ]
        for name, tree in TREES.items()
        if name.startswith("api/") and name != "api/__init__.py"
    }
    assert defined == {name: [name] for name in heliogrid.__all__ if name[0].islower()}


def test_a_class_name_has_one_meaning():
    files = defaultdict(list)
    for name, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(name)
    assert {name: found for name, found in files.items() if len(found) > 1} == {}


def test_every_flag_in_a_message_is_marked():
    never_seen_in_python = ("cli/", "options.py", "messages.py", "analysis/advice.py", "report/trust.py")
    unmarked = [
        f"{name}: {text}"
        for name, tree in TREES.items()
        if not name.startswith(never_seen_in_python)
        for text in texts_in(tree)
        if re.search(r"(?<![^\s(])--[a-z]", text)
    ]
    assert unmarked == []


def test_the_architecture_page_lists_every_private_key_and_package():
    texts = {text for tree in TREES.values() for text in texts_in(tree)}
    keys = {text for text in texts if re.fullmatch(r"heliogrid_\w+", text)}
    packages = {name.partition("/")[0] for name in TREES if "/" in name}
    assert [name for name in sorted(keys | packages) if f"`{name}`" not in ARCHITECTURE] == []


def test_the_architecture_page_names_only_files_and_functions_that_exist():
    files = re.findall(r"`((?:\w+/)+\w+\.py)`", ARCHITECTURE)
    roots = (PACKAGE, PACKAGE.parents[1], Path(__file__).parents[1])
    missing = [name for name in files if not any((root / name).exists() for root in roots)]
    assert missing == ["src/heliogrid/models/wet_night.py"]  # the example of a new model
    defined = {getattr(node, "name", None) for tree in TREES.values() for node in ast.walk(tree)}
    assert set(re.findall(r"`(\w+)\(\)`", ARCHITECTURE)) - defined == set()
