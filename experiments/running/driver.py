"""Taking a run through the chunks of one round."""

from __future__ import annotations

from contextlib import closing
from itertools import islice, tee

from attrs import Factory, frozen

from vrtkit.experiments.running import backends
from vrtkit.experiments.running.checkpoint import Checkpoint
from vrtkit.experiments.running.progress import Progress
from vrtkit.experiments.running.state import State
from vrtkit.experiments.running.work import Work


@frozen(eq=False)
class Driver:
    """How a run is carried out. None of this bears on its result."""

    backend: backends.Backend = backends.serial
    progress: Progress = Factory(lambda: Progress(False))
    checkpoint: Checkpoint | None = None

    def finish(self, work: Work, state: State) -> None:
        layout, earlier, checkpoint = state.layout, state.earlier, self.checkpoint
        added = layout.replications - (earlier.replications if earlier else 0)
        size = work.sampler.chunk_groups(layout.members, added, len(state.summary.low))
        sent, chunks = tee(islice(layout.chunks(earlier, size), state.done, None))
        before = state.done
        try:
            with closing(self.backend(work, sent)) as parts:
                for part in parts:
                    chunk = next(chunks)
                    if checkpoint:
                        checkpoint.note(state, part, chunk)
                    state.absorb(part, chunk)
                    if checkpoint:
                        checkpoint.save(state)
                    self.progress.show(state.groups * layout.members, layout.replications)
        finally:
            if checkpoint and state.done > before:
                checkpoint.save(state, now=True)
