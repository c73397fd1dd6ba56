"""The public names and signatures, which every later release must keep.

To add to them, run this file and review the change to public.txt. Lines are only ever added: a
signature that gains an optional argument gets a second line, and must still serve the first.
"""

import ast
import inspect
from collections.abc import Mapping
from pathlib import Path

import pytest

import vrtkit as vr
from vrtkit.taxonomy.composition import Step, Transformation

LISTED = Path(__file__).with_name("public.txt")


def signature(function):
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=plain, return_annotation=found.empty))


def members(name, kind):
    """A class's own public members. A transformation's fields and methods are not among them."""
    if (
        issubclass(kind, Transformation)
        and kind is not Transformation
        and not inspect.isabstract(kind)
    ):
        return
    ours = [base for base in kind.__mro__ if base.__module__.startswith("vrtkit")]
    ours = ours[:1] if issubclass(kind, vr.Technique) else ours
    inherited = ["using"] if kind is Transformation else []
    names = {n for base in ours for n in (*vars(base), *inspect.get_annotations(base))}
    for member in sorted(n for n in (*names, *inherited) if not n.startswith("_")):
        value = getattr(kind, member, None)
        method = inspect.isroutine(value) and callable(value)
        yield f"{name}.{member}{signature(value) if method else ''}"
    if issubclass(kind, Mapping):
        yield f"{name}[name]"


def exported(prefix, module):
    for name in module.__all__:
        value, full = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(value):
            yield from exported(full, value)
        elif inspect.isclass(value):
            handed = value in RETURNED or inspect.isabstract(value) or issubclass(value, Exception)
            yield full if handed else full + signature(value)
            yield from members(full, value)
        elif inspect.isfunction(value):
            yield full + signature(value)
        else:
            yield from members(full, type(value))


RETURNED = {
    vr.Advice,
    vr.Audit,
    vr.Comparison,
    vr.Diagram,
    vr.Draws,
    vr.Estimate,
    vr.Level,
    vr.Pilot,
    vr.Region,
    vr.Result,
    vr.Sample,
}


def reached():
    """The types that users are handed, and need not name."""
    from vrtkit.experiments.editing.terms import Term
    from vrtkit.experiments.outcomes import Outcomes
    from vrtkit.experiments.running.failures import Failures
    from vrtkit.experiments.sampling.trees.forest import Forest
    from vrtkit.taxonomy.knowledge import Knowledge
    from vrtkit.transforms.advisor.advice import Candidate
    from vrtkit.transforms.auditing import Record
    from vrtkit.transforms.checks.shape import Check, Finding
    from vrtkit.transforms.checks.synchronisation import Synchronisation
    from vrtkit.transforms.gains import Compared, Gain

    crude = vr.models.exponential_integral(100).experiment
    values = [crude.dependence, crude.outputs, crude.plan, crude.statistics, crude.arguments]
    values += [vr.catalogue["AV"], vr.catalogue.table(1), vr.catalogue.place(vr.antithetic())]
    values += [vr.catalogue.contrast("AV", "CV"), vr.report(crude, [vr.antithetic()], seed=1)]
    values += [steps := vr.step_through(crude, vr.antithetic(), seed=1), steps[0]]
    kinds = [
        Transformation,
        Step,
        Knowledge,
        Compared,
        Gain,
        Candidate,
        Term,
        Outcomes,
        Record,
        Failures,
        Forest,
    ]
    return dict.fromkeys([*kinds, Check, Finding, Synchronisation, *map(type, values)])


def surface():
    handed = [line for kind in reached() for line in members(kind.__name__, kind)]
    return [*exported("vr", vr), *handed]


def parameters(line):
    """Each parameter's name, whether it is for keywords only, and its default if it has one."""
    found = ast.parse(f"def f({line.partition('(')[2]}: ...").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    listed = [(a.arg, False, d) for a, d in zip(found.args, defaults, strict=True)]
    listed += [(a.arg, True, d) for a, d in zip(found.kwonlyargs, found.kw_defaults, strict=True)]
    listed += [("*", False, None)] * bool(found.vararg)
    return [(name, named, default and ast.unparse(default)) for name, named, default in listed]


def serves(now, promised):
    """Whether every call that one signature allowed means the same under another."""
    if now.partition("(")[0] != promised.partition("(")[0] or "(" not in now or "(" not in promised:
        return now == promised
    old, new = parameters(promised), parameters(now)
    ordered = [name for name, named, _ in old if not named]
    defaults, before = ({name: default for name, _, default in each} for each in (new, old))
    return (
        [name for name, named, _ in new if not named][: len(ordered)] == ordered
        and all(name in defaults and d in (None, defaults[name]) for name, d in before.items())
        and all(default for name, default in defaults.items() if name not in before)
    )


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("f(a, b=1, c=2, *, d=3, e=4)", True),
        ("f(a=0, b=1, *, d=3)", True),
        ("f(a, b=2, *, d=3)", False),
        ("f(a, c=2, b=1, *, d=3)", False),
        ("f(a, *, b=1, d=3)", False),
        ("f(a, b=1, *, d=3, e)", False),
        ("f(a, b=1)", False),
        ("f", False),
    ],
)
def test_a_signature_may_only_widen(now, kept):
    assert serves(now, "f(a, b=1, *, d=3)") == kept


def test_the_public_surface_is_the_listed_one():
    offered, listed = surface(), LISTED.read_text(encoding="utf-8").splitlines()
    assert [line for line in offered if line not in listed] == []
    assert [line for line in listed if not any(serves(now, line) for now in offered)] == []


def test_everything_exported_is_documented():
    modules = [vr, vr.dr, vr.di, vr.ea, vr.sa, vr.ei, vr.ai, vr.models, vr.plots, vr.copulas]
    assert [n for m in modules for n in m.__all__ if not getattr(m, n).__doc__] == []


if __name__ == "__main__":
    known = LISTED.read_text(encoding="utf-8").splitlines()
    LISTED.write_text("\n".join(dict.fromkeys([*known, *surface()])) + "\n", encoding="utf-8")
