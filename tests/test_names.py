import ast
from collections import defaultdict

from tests.validation.codes import ROOT, source


def test_no_class_name_stands_for_two_things():
    places = defaultdict(list)
    for path, tree in source().items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                places[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
