"""`vrtkit advise`."""

from __future__ import annotations

import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from vrtkit.commands.output import aside, print_json
from vrtkit.commands.records import advice_json
from vrtkit.commands.targets import Target
from vrtkit.experiments.basics.text import literal
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.sampling.seeds import resolve
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError, VRTError
from vrtkit.transforms.advisor.search import advise
from vrtkit.transforms.techniques.auxiliary import conditional_expectation, control_variates

# What each class's knowledge looks like, for those that the user supplies as a technique.
_QUESTIONS = {
    "DR": "Do you know where the outcomes that matter lie, as a proposal for importance sampling?",
    "DI": "Do you know of inputs that should be tied together, or push in opposite directions?",
    "EA": "Do you know another way to build the same inputs or outputs, such as a path's bridge?",
    "SA": "Do you know strata that differ, or whose means you can work out?",
}


class _Interview:
    """Questions go to stderr, so that stdout holds the advice alone."""

    def __init__(self, target: Target, experiment: Experiment) -> None:
        self._target, self._experiment = target, experiment
        self.known: dict[str, Any] = {
            "candidates": {},
            "known_means": {},
            "conditional": {},
        }

    def conduct(self) -> None:
        for kind, question in _QUESTIONS.items():
            self._ask(f"{kind}. {question}", "a technique's name in your file", self._technique)
        listed = ", ".join(self._experiment.outputs.names)
        question = f"AI. Do you know the mean of an output ({listed}), or of a similar system's?"
        self._ask(question, "OUTPUT = MEAN", self._mean)
        question = "EI. Can you compute an output's expectation given some inputs or outputs?"
        self._ask(question, "OUTPUT = a function's name in your file", self._conditional)

    def _ask(self, question: str, form: str, take: Callable[[str], None]) -> None:
        _say(question)
        while True:
            print(f"  {form}, or Enter to go on: ", end="", file=sys.stderr, flush=True)
            answer = sys.stdin.readline().strip()
            if not answer:
                return
            try:
                take(answer)
            except VRTError as error:
                _say(str(error))

    def _technique(self, name: str) -> None:
        technique = self._target.file.get(name, Technique)
        technique(self._experiment)
        self.known["candidates"][name] = technique

    def _mean(self, answer: str) -> None:
        name, value = _sides(answer)
        try:
            mean = float(value)
        except ValueError:
            raise DefinitionError(f"{value!r} is not a number.") from None
        control_variates({name: mean})(self._experiment)
        self.known["known_means"][name] = mean

    def _conditional(self, answer: str) -> None:
        name, value = _sides(answer)
        function = self._target.file.named(value)
        conditional_expectation(name, function)(self._experiment)
        self.known["conditional"][name] = function


def _sides(answer: str) -> tuple[str, str]:
    name, equals, value = answer.rpartition("=")
    if not equals:
        raise DefinitionError("Write the output's name, then =, then the answer.")
    return name.strip(), value.strip()


def _say(text: str) -> None:
    print(textwrap.fill(literal(text), 100, subsequent_indent="  "), file=sys.stderr)


def main(options: Namespace) -> None:
    with aside(options.json):
        target = Target(options, options.output)
        experiment = target.only()
        settings: dict[str, Any] = {"seed": resolve(options.seed), "statistic": options.statistic}
        advice = advise(experiment, budget=options.budget, **settings)
        if options.interactive:
            best = advice.ranking[0].name if advice.best.steps else "the crude experiment"
            _say(f"With no prior knowledge, the best is {best}.")
            for wish in advice.wishes[:3] or [
                "a similar system with a known answer, if you have one"
            ]:
                _say(f"Worth knowing: {wish}.")
            interview = _Interview(target, experiment)
            interview.conduct()
            if any(interview.known.values()):
                advice = advise(experiment, budget=options.budget, **settings, **interview.known)
    if options.json:
        print_json(advice_json(advice))
    else:
        print(advice)
