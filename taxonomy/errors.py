"""What the library raises and warns."""

from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import Any


class VRTError(Exception):
    """Base of every error that vrtkit raises."""


class VRTWarning(UserWarning):
    """Base of every warning that vrtkit gives."""


class DefinitionError(VRTError, ValueError):
    """An argument that cannot mean anything."""


class Refusal(DefinitionError):
    """Raised by one of the library's own outputs as it runs. No replication is at fault."""


class CompositionError(VRTError, ValueError):
    """A step that does not fit the experiment, or would not estimate θ with an honest interval."""


class StorageError(VRTError):
    """A result or checkpoint that cannot be read or written. The file is left as it was."""


class ModelError(VRTError):
    """A user's function raised, or returned something unusable.

    `seed` and `replication` say where, and `inputs` holds what the function was given there.
    `result` is that of the replications before it, or None if those make no whole design.
    """

    result: Any = None

    def __init__(
        self,
        message: str,
        seed: int | None = None,
        replication: int | None = None,
        inputs: Mapping[str, Any] | None = None,
        call: Callable[[], Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.seed, self.replication, self.inputs = seed, replication, dict(inputs or {})
        self._call = call

    def __copy__(self) -> "ModelError":
        twin = type(self)(*self.args)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """The means of replay stay behind, so that it can leave the user's own worker."""
        return type(self), self.args, vars(self) | {"_call": None}

    def replay(self) -> Any:
        """Call the function again on the failing replication alone, say under a debugger."""
        if self._call is None:
            raise VRTError(
                "This error concerns no single replication, or comes from another process, so "
                "none can be replayed."
            )
        return self._call()


def unknown_name(what: str, name: object, choices: Iterable[str]) -> DefinitionError:
    """The error for a name that is not among `choices`, pointing to the nearest one."""
    choices = list(dict.fromkeys(choices))
    nearest = get_close_matches(str(name), choices, n=1, cutoff=0.5)
    listed = ", ".join(map(repr, choices[:12])) + (", ..." if len(choices) > 12 else "")
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"There are: {listed or 'none'}."
    return DefinitionError(f"There is no {what} named {name!r}. {hint}")
