"""Which inputs take part in making which: by a copula, or as parents of a conditional law."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from vrtkit.experiments.dependent.elliptical import Copula
from vrtkit.experiments.dependent.joints import Joint
from vrtkit.experiments.dependent.rescored import Rescored, together
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.model import qualified
from vrtkit.experiments.facets.strata import Place
from vrtkit.experiments.laws.base import Law
from vrtkit.taxonomy.errors import DefinitionError, unknown_name


class Links:
    """`joints` has each joined input's Joint, and `sources` all the inputs that each is made from.

    `others` are further laws of the inputs, by which they are to be weighted. `leading` are the
    places whose own values should follow their uniforms, the most wanted first. `scored` inputs
    are made from their normal scores, as something else reads those.
    """

    def __init__(
        self,
        inputs: Mapping[str, Marginal],
        joints: Iterable[Joint],
        system_of: Callable[[str], str] | None = None,
        others: Iterable[tuple[str, Law]] = (),
        leading: Sequence[Place] = (),
        scored: Collection[str] = (),
    ) -> None:
        self.scored = scored
        self.inputs, self._system_of, self._leading = inputs, system_of, leading
        self.joints = {name: joint for joint in joints for name in joint.names}
        self._ordered: dict[Joint, tuple[list[int], Copula]] = {}
        parents: dict[str, list[str]] = {}
        for name, law in (*((name, x.law) for name, x in inputs.items()), *others):
            for parent in self.parents(name, law).values():
                parents.setdefault(name, []).append(self._checked(name, parent))
        try:
            self.order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            circle = " on ".join(map(repr, reversed(error.args[1])))
            raise DefinitionError(f"The inputs are conditional in a circle: {circle}.") from None
        self.sources = {name: set(joint.names) for name, joint in self.joints.items()}
        for name in (name for name in self.order if name in parents):
            self.sources[name] = {name}.union(*(self.sources.get(p, {p}) for p in parents[name]))
        for shared in filter(None, dict.fromkeys(together(x.law) for x in inputs.values())):
            whole = set(self.closure(shared.names))
            behind = {name: own for name, own in self.sources.items() if own & whole}
            self.sources |= {name: own | whole for name, own in behind.items()}
            self.sources |= dict.fromkeys(shared.names, whole)

    def _checked(self, name: str, parent: str) -> str:
        if parent not in self.inputs:
            raise DefinitionError(f"Input {name!r}: {unknown_name('input', parent, self.inputs)}")
        if self.inputs[parent].stream:
            raise DefinitionError(
                f"{name!r} cannot be conditional on the stream {parent!r}, whose draws only the "
                "model sees. Have the model call .sample(distribution)."
            )
        return parent

    def parents(self, name: str, law: Law) -> dict[str, str]:
        """The full name of each parent that this law of an input has."""
        system = self._system_of(name) if self._system_of and law.parents else ""
        return {parent: qualified(system, parent) for parent in law.parents}

    def closure(self, names: Sequence[str]) -> tuple[str, ...]:
        """These inputs, and all that they are made from."""
        if not self.sources:
            return tuple(names)
        found = set(names).union(*(self.sources.get(name, ()) for name in names))
        return tuple(name for name in self.inputs if name in found)

    def is_plain(self, name: str) -> bool:
        """Whether it is made by inverting its own uniforms, and from nothing else."""
        law, scored = self.inputs[name].law, name in self.scored
        return not (name in self.joints or law.parents or isinstance(law, Rescored) or scored)

    def _variable(self, joint: Joint, place: Place) -> int:
        name, position = place
        before = sum(self.inputs[n].positions for n in joint.names[: joint.names.index(name)])
        return (before + position) // joint.copies

    def ordered(self, joint: Joint) -> tuple[list[int], Copula]:
        """The order in which its variables are made, and their copula in that order.

        The first is a function of its own uniform alone, so that place goes to a stratified one. A
        proposal for the scores suits one order, which must then stay.
        """
        if joint not in self._ordered:
            order = list(range(sum(self.inputs[n].positions for n in joint.names) // joint.copies))
            wanted = [place for place in self._leading if place[0] in joint.names]
            if wanted and joint.copula.reorders and not self._rescored(joint):
                order.insert(0, order.pop(self._variable(joint, wanted[0])))
            self._ordered[joint] = order, joint.copula.permuted(order)
        return self._ordered[joint]

    def _rescored(self, joint: Joint) -> bool:
        members = [self.inputs[name] for name in joint.names]
        return any(isinstance(x.law, Rescored) or x.pending for x in members)

    def leads(self, place: Place) -> bool:
        """Whether a copula leaves the uniform at this place as it is."""
        joint = self.joints.get(place[0])
        if joint is None:
            return True
        order, copula = self.ordered(joint)
        if not copula.reorders:  # the user's own, whose first variable may be any
            u = np.random.default_rng(0).random((len(order), 8))
            at = self._variable(joint, place)
            return bool(np.allclose(copula.tie(u, 0)[at], u[at], 0, 1e-9))
        return order[0] == self._variable(joint, place)
