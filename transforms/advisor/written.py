"""The advisor's code: in brief for a reader, and read back from a checkpoint."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from vrtkit.experiments.declared.statistics import Probability
from vrtkit.experiments.laws.adapt import Mixture
from vrtkit.taxonomy.composition import Technique, identity
from vrtkit.transforms.steps import ea
from vrtkit.transforms.techniques import (
    auxiliary,
    correlation,
    importance,
    learned,
    levels,
    rare,
    steady,
    stratification,
)

_MOST_SHOWN = 8
_PLAIN = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Attribute, ast.Name, ast.Load, ast.Subscript),
    *(ast.Constant, ast.List, ast.Tuple, ast.Dict, ast.UnaryOp, ast.USub, ast.BinOp, ast.RShift),
    *(ast.Lambda, ast.arguments, ast.arg, ast.Sub, ast.BitOr, ast.Compare, ast.LtE, ast.GtE),
)


class _Brief(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        keyed = isinstance(node, ast.keyword) and node.arg == "fitted"
        if keyed or isinstance(node, ast.List):
            values = (each.value for each in ast.walk(node) if isinstance(each, ast.Constant))
            if (count := sum(isinstance(value, float) for value in values)) > _MOST_SHOWN or keyed:
                short = ast.Name(f"<{count:,} numbers>")
                return ast.keyword("fitted", short) if keyed else short
        return self.generic_visit(node)


def brief(code: str) -> str:
    """The code, with each long array as a count of its numbers."""
    try:
        tree = ast.parse(code, mode="eval")
    except SyntaxError:  # a user's value whose repr is no Python
        return code
    before = ast.unparse(tree)
    return code if (after := ast.unparse(_Brief().visit(tree))) == before else after


def rebuilt(code: str, given: Mapping[str, Any]) -> Technique:
    """The technique that the code builds. It may call only techniques, steps and SciPy's laws.

    A file's text must not be able to run anything else, so any other code raises ValueError.
    """
    from scipy import stats

    modules = auxiliary, correlation, importance, learned, levels, rare, steady, stratification
    ours = {
        name: each
        for module in modules
        for name, each in vars(module).items()
        if getattr(each, "__module__", "") == module.__name__ and not name.startswith("_")
        if each is not importance.weighted
    }
    ours |= {"identity": identity, "Mixture": Mixture, "Probability": Probability}
    steps = {name: getattr(ea, name) for name in ea.__all__}
    kinds = stats.rv_continuous, stats.rv_discrete
    laws = {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}
    known = {"vr.ea", *(f"vr.{n}" for n in ours), *(f"vr.ea.{n}" for n in steps)}
    known |= {f"stats.{name}" for name in laws}
    tree = ast.parse(code, mode="eval")
    for node in ast.walk(tree):
        dotted = node.func if isinstance(node, ast.Call) else node
        reaches = isinstance(node, ast.Call | ast.Attribute) and ast.unparse(dotted) not in known
        if reaches or not isinstance(node, _PLAIN):
            raise ValueError(f"{ast.unparse(node)[:40]!r} is no part of a technique")
    names = {
        "vr": SimpleNamespace(**ours, ea=SimpleNamespace(**steps)),
        "stats": SimpleNamespace(**laws),
    }
    found = eval(compile(tree, "advice", "eval"), {**given, **names, "__builtins__": {}})
    if not isinstance(found, Technique):
        raise ValueError("it builds no technique")
    return found
