"""An entry's example. A built-in one is kept as text, so the code shown is the code that runs."""

from functools import cached_property
from typing import Any, ClassVar

from attrs import frozen

from vrtkit.experiments.problem import Problem
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError

_IMPORTS = {
    "np.": "import numpy as np",
    "stats.": "from scipy import stats",
    "vr.": "import vrtkit as vr",
}


def _names() -> dict[str, Any]:
    """What an example starts with. It is a user's script, so it imports the library as one does."""
    exec("\n".join(_IMPORTS.values()), names := dict[str, Any]())
    return names


@frozen(slots=False)
class Script:
    """`setup` defines `crude` and its `exact` answers, and `call` makes the technique."""

    setup: str
    call: str

    @cached_property
    def technique(self) -> Technique:
        return eval(self.call, _names())

    @cached_property
    def problem(self) -> Problem:
        exec(self.setup, names := _names())
        return Problem(names["crude"], names["exact"])

    @property
    def code(self) -> str:
        body = f"{self.setup}\ntechnique = {self.call}\n"
        imports = [line for prefix, line in _IMPORTS.items() if prefix in body]
        return "\n".join(imports) + f"\n\n{body}print(vr.step_through(crude, technique, seed=1))"


@frozen
class Supplied:
    """A user's technique, and any problem to show it on."""

    technique: Technique
    example: Problem | None
    code: ClassVar[str] = ""

    @property
    def problem(self) -> Problem:
        if self.example is None:
            raise DefinitionError("This entry has no example. Give with_entry() one as example=.")
        return self.example
