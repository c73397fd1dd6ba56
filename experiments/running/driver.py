"""Taking a run through the chunks of one round."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from attrs import Factory, frozen

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.basics.progress import Progress
from vrtkit.experiments.running import identity
from vrtkit.experiments.running.checkpoint import Checkpoint
from vrtkit.experiments.running.state import State
from vrtkit.experiments.running.work import Work
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.layout import Chunk

_DIFFERS = Notice(
    "A chunk gave other outputs on a worker than it does here. The model is not safe to run in "
    "several threads at once, or the workers have another version of it, or it draws numbers of "
    "its own. Run it with one worker.",
    doubt=True,
)


def waiting(work: Work, state: State) -> Iterator[Chunk]:
    """The chunks of the round that are not yet done."""
    layout, earlier = state.layout, state.earlier
    added = layout.by_tier(layout.allocation - (earlier.allocation if earlier else 0)).sum(axis=1)
    sizes = [
        sampler.chunk_groups(layout.members, int(count), len(state.summary.low))
        for sampler, count in zip(work.samplers, added, strict=True)
    ]
    return islice(layout.chunks(earlier, sizes), state.done, None)


@frozen(eq=False)
class Driver:
    """How a run is carried out. None of this bears on its result.

    It `rechecks` one chunk that a worker did, which pilots leave to the run that follows them.
    """

    backend: backends.Backend = backends.serial
    progress: Progress = Factory(lambda: Progress(False))
    checkpoint: Checkpoint | None = None
    rechecks: bool = True

    def finish(self, work: Work, state: State) -> None:
        layout, checkpoint = state.layout, self.checkpoint
        sent, chunks = waiting(work, state), waiting(work, state)
        before, sample = state.done, None
        rechecks = self.rechecks and self.backend is not backends.serial and not work.rechecked
        rechecks &= not any(model.trial.noisy for model in work.sampler.facets.outputs.models)
        try:
            with closing(self.backend(work, sent)) as parts:
                for part, chunk in zip(parts, chunks, strict=True):
                    if rechecks and state.done <= before + 1:
                        sample = chunk, identity.witness(part.summary)
                    if checkpoint:
                        checkpoint.note(state, part, chunk)
                    state.absorb(part, chunk)
                    if checkpoint:
                        checkpoint.save(state, work.crashed)
                    self.progress.show(layout.spent(state.earlier, state.groups), layout.cost)
        finally:
            if checkpoint and state.done > before:
                checkpoint.save(state, work.crashed, now=True)
        # The second chunk ran beside others, if any did. Doing it again alone shows what that did.
        if state.done <= before + 1 and backends.has_threads(self.backend, work):
            sample = None
        if sample and not identity.alike(identity.witness(work(sample[0]).summary), sample[1]):
            work.notices.append(_DIFFERS)
        work.rechecked |= state.done > before + 1
