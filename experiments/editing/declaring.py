"""From the mapping of inputs that a user writes to marginals and copulas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.dependent.conditional import Conditioned
from vrtkit.experiments.dependent.joints import Joint, Member
from vrtkit.experiments.editing.inputs import Input, as_input, marginal_of
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.facets.making.links import Links
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.composite.mixtures import rising
from vrtkit.experiments.laws.empirical import is_unordered
from vrtkit.experiments.laws.listed import Constant, Fixed
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

Marginals = FrozenMap[str, Marginal]

_TRIED, _TRIED_FOR_LABELS = 13, 2048


def joint(marginals: Mapping[str, Any], copula: Any) -> Mapping[str, Input]:
    """Inputs with these distributions, which depend on one another through a copula.

    The result is a mapping of inputs, so `{**joined, "c": law}` adds others. The copula is one of
    `vr.copulas`, or any object whose `inverse_rosenblatt(u)` maps independent uniforms of shape
    (rows, inputs) to dependent ones; new marginals for it need its `logpdf(u)` or `pdf(u)` too.

    Array inputs of one shape are joined element by element, and a lone array's elements are joined
    to one another. A matrix with a row for every element joins them all.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> laws = {"a": stats.lognorm(1), "b": stats.gamma(2)}
    >>> inputs = vr.joint(laws, vr.copulas.Gaussian(spearman=0.5))
    >>> drawn = vr.Experiment(inputs, lambda a, b: a + b, plan=100_000).sample(seed=1).inputs
    >>> round(float(stats.spearmanr(drawn["a"], drawn["b"]).statistic), 1)
    0.5
    """
    found = _marginals(marginals)
    for name, given in found.items():
        with require.naming(name):
            if given.stream or given.member or given.law.parents:
                kind = (
                    "a stream"
                    if given.stream
                    else "joined already"
                    if given.member
                    else "conditional"
                )
                raise DefinitionError(f"It is {kind}, so a copula cannot join it.")
            if is_unordered(given.given):
                raise DefinitionError(
                    "A copula ranks its inputs, and these labels have no order. Give them from low "
                    "to high, as a mapping to their weights or as a categorical."
                )
            law = Constant.at(float(given.given)) if isinstance(given.law, Fixed) else given.law
            found[name] = evolve(given, law=rising(law, given.positions))
    made = Joint.of({name: given.shape for name, given in found.items()}, copula)
    members = (evolve(x, member=Member(made, index)) for index, x in enumerate(found.values()))
    return FrozenMap(zip(found, map(as_input, members), strict=True))


def _check_mapping(given: Any) -> None:
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError(
            'Inputs must be a mapping from names to distributions, such as {"x": stats.norm()}.'
        )


def _marginals(given: Any) -> dict[str, Marginal]:
    _check_mapping(given)
    found = {}
    for name, value in given.items():
        with require.naming(require.name(name)):
            if isinstance(value, Mapping):
                raise DefinitionError(
                    "It is a mapping. Unpack a vr.joint, as in {**joined, ...}. For values and "
                    "their weights, use vr.Empirical."
                )
            found[name] = marginal_of(value if isinstance(value, Input) else Input(value))
    return found


def declared(given: Any) -> tuple[Marginals, tuple[Joint, ...]]:
    """A new experiment's inputs, and its copulas."""
    found = _marginals(given)
    joints = _joints(found)
    # One that comes from another experiment's inputs has been through this.
    new = [n for n, x in found.items() if isinstance(x.law, Conditioned) and not x.law.present]
    for name in new:
        each = found[name]
        if isinstance(each.law, Conditioned):
            present = frozenset(each.law.parents) | (each.law.optional & (found.keys() - {name}))
            found[name] = evolve(each, law=evolve(each.law, present=present))
            if not found[name].law.parents:
                raise DefinitionError(
                    f"Input {name!r}: no parameter of its function names an input."
                )
    for name in Links(found, joints).order:
        if name in new and isinstance(law := found[name].law, Conditioned):
            found[name] = _outlined(name, law, Links(found, joints))
    return FrozenMap(found), joints


def _joints(inputs: Mapping[str, Marginal]) -> tuple[Joint, ...]:
    """Members may have been given other names, but each must be there once."""
    groups: dict[int, list[tuple[Member, str]]] = {}
    for name, given in inputs.items():
        if given.member:
            groups.setdefault(id(given.member.joint), []).append((given.member, name))
    found = []
    for group in groups.values():
        group.sort(key=lambda pair: pair[0].index)
        made, names = group[0][0].joint, tuple(name for _, name in group)
        if [member.index for member, _ in group] != list(range(len(made.names))):
            raise DefinitionError(
                f"vr.joint joined {list(made.names)}, and the inputs from it are {list(names)}. "
                "Each must be there once; to change one, call vr.joint again."
            )
        found.append(evolve(made, names=names))
    return tuple(found)


def _outlined(name: str, law: Conditioned, links: Links) -> Marginal:
    """A conditional input with its shape and labels, which only its function can show."""

    def outline(rows: int) -> tuple[tuple[int, ...], bool, tuple[str, ...]]:
        drawn = Specimen(links, np.arange(rows))
        parents = {parent: drawn.argument(parent) for parent in law.parents}
        with require.naming(name):
            return law.outline(parents)

    given, (own, joined, labels) = links.inputs[name], outline(_TRIED)
    labels = labels and outline(_TRIED_FOR_LABELS)[2]
    if given.stream and own:
        raise DefinitionError(
            f"Input {name!r}: a stream draws one number at a time, not shape {own}."
        )
    shape = given.shape + own if joined else given.shape or own
    law = evolve(law, shape=() if given.stream else shape, labels=labels)
    return evolve(given, law=law, shape=shape, labels=labels)


def replaced(given: Any, old: Mapping[str, Input]) -> Marginals:
    """The `old` inputs, with those that the mapping has in their places."""
    _check_mapping(given)
    found = dict(old)
    for name, value in given.items():
        if require.name(name) not in old:
            raise unknown_name("input", name, old)
        with require.naming(name):
            found[name] = old[name].replaced(value)
    return FrozenMap((name, marginal_of(each)) for name, each in found.items())
