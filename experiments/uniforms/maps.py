"""Maps from one member's uniforms to another's, which the sampler applies with no copy."""

from collections.abc import Callable

from attrs import frozen

from vrtkit.experiments.basics.frozen import Array

Map = Callable[[Array], Array]


def reflect(u: Array) -> Array:
    return 1 - u


@frozen
class Turn:
    """u -> u + by, modulo 1."""

    by: float

    def __call__(self, u: Array) -> Array:
        turned = u + self.by
        turned -= turned >= 1
        return turned
