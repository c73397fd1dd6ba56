"""What an SA step may do."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, read_only
from vrtkit.experiments.declared.precision import Precision, as_size
from vrtkit.experiments.editing import names, partition, tiers
from vrtkit.experiments.editing.editor import Editor
from vrtkit.experiments.facets.strata import Axis, Cuts
from vrtkit.experiments.facets.trees import Branching
from vrtkit.taxonomy.errors import DefinitionError


class Plan(Editor):
    """R: how many replications, and where. Each method returns an edited copy."""

    __slots__ = ()
    _FACET = "plan"

    @property
    def size(self) -> int | Precision:
        """The most replications to use, or the precision to reach."""
        return self._facets.plan.size

    @property
    def probabilities(self) -> Array:
        """The probability of each stratum that is sampled, over the whole grid."""
        return read_only(self._facets.cells.probability)

    @property
    def shares(self) -> tuple[float, ...] | None:
        """Those that `allocate` has set, if it has."""
        return self._facets.plan.shares

    def resize(self, size: int | Precision) -> Plan:
        """The same strata, with another number of replications or another precision."""
        size = as_size(size)
        return self._edited(evolve(self._facets.plan, size=size), "resize", size=size)

    def branch(self, grow: Callable[[Any], Any], *, reads: Iterable[str], runs: int) -> Plan:
        """Make each replication the root of a tree, for which the plan pays so many `runs`.

        `grow(forest)` gets a chunk's roots, which share their rows. It sees the outputs that it
        `reads`, clones rows, and returns a weight for every row, such that any weighted sum has the
        mean of the roots' own sum. `statistics.weight_branches` has the statistics use them.
        """
        require.signature(grow, "grow")
        read = names.numbers(self._facets, require.names(reads), "a tree")
        for ref in (ref for ref, _ in read if ref not in self._facets.columns.refs):
            if not set(self._facets.outputs.behind([ref])) <= set(self._facets.needed):
                raise DefinitionError(f"{ref.name!r} depends on inputs that no statistic does.")
        branching = Branching(grow, read, require.whole(runs, "runs"))
        return self._edited(evolve(self._facets.plan, branching=branching), "branch", grow=grow)

    def tiers(self, groups: Iterable[Any], shares: Iterable[float], costs: Iterable[float]) -> Plan:
        """Cut the plan into independent tiers, whose replications each run one group of models.

        A group lists stand-ins, the costliest first, with "" for the experiment's own model. In the
        place of a group, a mapping from groups to chances has each unit draw one by lot. The tiers
        have these `shares` of the replications, at these `costs` in runs of the own model, and the
        plan's size is then a cost. `statistics.combine` has the statistics use them.
        """
        groups = list(groups)
        found = tiers.tiers(self._facets, groups, shares, costs)
        shares, costs = [each.share for each in found], [each.cost for each in found]
        plan = evolve(self._facets.plan, tiers=found)
        return self._edited(plan, "tiers", groups=groups, shares=shares, costs=costs)

    def stratify(
        self,
        input: str,
        shares: Iterable[float] | None = None,
        *,
        probabilities: Iterable[float] | None = None,
        boundaries: Iterable[float] | None = None,
        strata: int | None = None,
        skip: Iterable[int] = (),
    ) -> Plan:
        """Cut an input, or one element such as "u[2]", and sample the strata in these `shares`.

        The strata have the given `probabilities`, or lie between `boundaries`, or are so many
        `strata` as in `vr.stratified`. With none of those there is one for each share, and all are
        equally likely. Shares are proportional by default, and those numbered in `skip` have none.
        Giving shares again for the same element replaces the strata that had the earlier ones.
        """
        shares = None if shares is None else require.numbers(shares, "shares")
        probabilities = require.probabilities(probabilities)
        boundaries, strata = require.boundaries(boundaries), require.strata(strata)
        skip = require.skipped(skip)
        facets, places = self._facets, names.places(self._facets, require.name(input))
        require.partition(strata, boundaries)
        if probabilities and (strata or boundaries):
            raise DefinitionError(
                "Give the strata's probabilities, boundaries or number: just one."
            )
        if skip and boundaries is None:
            raise DefinitionError("Strata of known mean take a single input, and its boundaries=.")
        if skip and len(places) > 1:
            raise DefinitionError(
                f"{input!r} is in several systems, and a stratum's mean can be known of only "
                f"one at a time. Name the one you mean, as in {places[0][0]!r}."
            )
        if probabilities:
            cuts = Cuts.of(require.proportions(probabilities, "probabilities"))
        elif shares and not (strata or boundaries):
            cuts = Cuts.equal(None, len(shares))
        else:
            cuts = partition.cuts(facets, places[0], strata, boundaries)
        axis = Axis(places, cuts, partition.shares(input, cuts, shares, skip))
        if skip:
            axis = evolve(axis, cut_under=facets.inputs[places[0][0]], boundaries=boundaries)
        cut = {"probabilities": probabilities, "boundaries": boundaries, "strata": strata}
        plan = facets.plan.cut(axis)
        if boundaries and not facets.replace(plan=plan).links.leads(places[0]):
            raise partition.uncut(places[0][0])
        return self._edited(plan, "stratify", input=input, shares=shares, skip=skip, **cut)

    def allocate(self, shares: Iterable[float] | str) -> Plan:
        """Give a share to each stratum that is sampled, in the order of `probabilities`.

        A string names the rule by which the step's `tune` will do so, for diagrams to show.
        """
        plan, count = self._facets.plan, len(self._facets.cells)
        if isinstance(shares, str):
            return self._edited(evolve(plan, pending=shares), "allocate", shares=shares)
        found = require.numbers(shares, "shares")
        if len(require.proportions(found, "shares")) != count:
            raise DefinitionError(f"There are {len(found)} shares for {count:,} sampled strata.")
        return self._edited(evolve(plan, shares=found), "allocate", shares=found)

    def warm_up(self, time: float | None = None, *, share: float | str | None = None) -> Plan:
        """As `arguments.warm_up`, which has the right class. This one stays for older programs."""
        steady = self._facets.plan.steady.warmed(time, share)
        plan = evolve(self._facets.plan, steady=steady)
        return self._edited(plan, "warm_up", time=time, share=share)

    def batch(self, batches: int, *, output: str | None = None, state: float = 0) -> Plan:
        """As `statistics.batch`, after `arguments.cycles` if given an `output`.

        Those have the right classes. This one stays for older programs.
        """
        steady = evolve(self._facets.plan.steady, batches=require.batches(batches))
        if output is not None:
            local = self._facets.outputs.local(require.name(output))
            steady = evolve(steady, cycles=(local, require.number(state, "state")))
        plan = evolve(self._facets.plan, steady=steady)
        return self._edited(plan, "batch", batches=batches, output=output, state=state)
