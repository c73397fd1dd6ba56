"""Which inputs a step has acted on, and what it takes for that to matter."""

from __future__ import annotations

from attrs import frozen

from vrtkit.experiments.basics.frozen import FrozenMap

# How a model may use a stream: at all, for draws from its own law, and for its leading uniforms.
DRAWN, LAW, LEADING = "drawn", "law", "leading"


@frozen
class Reach:
    """The use that the `step` of that name `needs` of each input that it acted on."""

    step: str
    needs: FrozenMap[str, str]
