"""One HTML file about a user's experiment: the comparison, plots and diagrams."""

from __future__ import annotations

import html
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.diagrams import plots
from vrtkit.diagrams.diagram import diagram
from vrtkit.diagrams.html import pages
from vrtkit.diagrams.html.pictures import Picture, of_diagram, of_plot
from vrtkit.diagrams.plots.mechanisms import pairs_of_statistic
from vrtkit.diagrams.plots.observations import chosen
from vrtkit.experiments import execution
from vrtkit.experiments.basics import files
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.lessons.verdicts import verdict
from vrtkit.taxonomy.classes import DistributionReplacement
from vrtkit.taxonomy.composition import Technique, title
from vrtkit.taxonomy.errors import CompositionError, DefinitionError
from vrtkit.transforms.comparison import against_crude, compare
from vrtkit.transforms.gains import Comparison
from vrtkit.transforms.steps import di, ei, sa
from vrtkit.transforms.techniques import correlation

_PLOTS: tuple[tuple[tuple[type, ...], Callable[..., Any], str], ...] = (
    (
        (di.Antithetic, di.Swap, di.Common),
        pairs_of_statistic,
        "Runs that share their random numbers",
    ),
    ((ei.Control,), plots.controls, "The output against a control"),
    ((sa.Stratify, ei.Poststratify), plots.strata, "The strata and their allocation"),
    ((DistributionReplacement,), plots.weights, "The importance weights"),
)


@frozen(repr=False)
class Report:
    """The `comparison`, and the `html` of a page that needs no network and no other file."""

    comparison: Comparison
    html: str = field(eq=False)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page, whole or not at all."""
        path = html_destination(path)
        files.replace(path, [self.html.encode()])
        return path

    def __repr__(self) -> str:
        return f"{self.comparison!r}\n<Report: use .save(path) for the plots and diagrams>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        look = 'title="vrtkit report" style="width:100%; height:44em; border:0"'
        return f'<div><iframe sandbox {look} srcdoc="{html.escape(self.html)}"></iframe></div>'


def html_destination(path: str | os.PathLike[str]) -> Path:
    """The suffix is required, so that a slip cannot put a report in the place of a model."""
    found = files.destination(path)
    if found.suffix.lower() not in (".html", ".htm"):
        raise DefinitionError(f"A report is HTML, so end {str(found)!r} with .html.")
    return found


@frozen
class _Section:
    name: str
    classes: tuple[str, ...]
    pictures: list[tuple[str, Picture]]
    remarks: list[str]

    def plot(self, caption: str, plot: Callable[..., Any], *subject: Any, **options: Any) -> None:
        try:
            self.pictures.append((f"{caption}.", of_plot(plot, *subject, **options)))
        except (DefinitionError, CompositionError) as error:
            self.remarks.append(f"{caption}: not drawn. {error}")


def report(
    experiment: Experiment,
    techniques: Mapping[str, Technique] | Iterable[Technique] | None = None,
    *,
    statistic: str | None = None,
    seed: Seed = None,
) -> Report:
    """Compare the techniques as `vr.compare` does, and make a page with plots and diagrams.

    It opens with the estimate, its interval and a recommendation.

    Without `techniques`, an experiment that has steps is compared with its crude form. A crude one
    is tried with those that need no prior knowledge: antithetic variates, a Latin hypercube and
    common random numbers, where they apply. The plots show one `statistic`, by default the first.
    """
    if not isinstance(experiment, Experiment):
        raise DefinitionError(f"report() takes an Experiment first, not {experiment!r}.")
    seed, remarks = resolve(seed), []
    own = techniques is None and bool(experiment.steps)
    crude = experiment.crude if own else experiment
    statistic = chosen(
        statistic, [*crude.statistics.names, *facets_of(crude).columns.statistics.names]
    )
    if own:
        applied = {(name := title(experiment.steps)): experiment}
        comparison = against_crude(experiment, execution.run(experiment, seed), name, workers=1)
    else:
        given = list(_general(crude)) if techniques is None else _kept(techniques)
        comparison = compare(crude, given, seed=seed)
        each = given.values() if isinstance(given, Mapping) else given
        applied = {name: technique(crude) for name, technique in zip(comparison, each, strict=True)}
        if techniques is None:
            remarks.append(
                "No technique was given, so those that need no knowledge were tried."
                if given
                else "No technique was given, and none of those that need no knowledge applies."
            )
    if applied:
        sections = [_overview(comparison, crude, applied, statistic, seed)]
        for name, better in applied.items():
            sections.append(_section(name, comparison[name].classes, better, statistic, seed))
    else:
        sections = [_section("crude", (), crude, statistic, seed)]
    page = pages.environment().get_template("report.html")
    content = page.render(
        generator="vrtkit report",
        title=f"Variance reduction for {statistic}",
        verdict=verdict(comparison, statistic),
        comparison=comparison,
        remarks=remarks,
        sections=sections,
    )
    return Report(comparison, content)


def _kept(techniques: Any) -> Mapping[str, Technique] | list[Technique]:
    """The techniques in a form that can be read twice. `compare` checks them."""
    if isinstance(techniques, Mapping):
        return techniques
    several = isinstance(techniques, Iterable) and not isinstance(techniques, str)
    return list(techniques) if several else [techniques]


def _general(crude: Experiment) -> Iterator[Technique]:
    for make in (
        correlation.antithetic,
        correlation.latin_hypercube,
        correlation.common_random_numbers,
    ):
        try:
            (technique := make())(crude)
        except CompositionError:
            continue
        yield technique


def _overview(
    comparison: Comparison,
    crude: Experiment,
    applied: Mapping[str, Experiment],
    statistic: str,
    seed: int,
) -> _Section:
    section = _Section("Efficiency", (), [], [])
    section.plot(
        f"What each technique does for {statistic}", plots.efficiency, comparison, statistic
    )
    if np.ndim(comparison.crude[statistic].value) == 1:
        section.plot(f"The crude estimate of {statistic}", plots.fan, comparison.crude, statistic)
    label = "crude"
    while label in applied:
        label += " (no technique)"
    runs = {label: crude, **applied}
    section.plot("The error as replications grow", plots.convergence, runs, statistic, seed=seed)
    return section


def _section(
    name: str, classes: tuple[str, ...], better: Experiment, statistic: str, seed: int
) -> _Section:
    drawn = f"The decomposition of {name}.", of_diagram(diagram(better))
    section = _Section(name, classes, [drawn], [])
    for kinds, plot, caption in _PLOTS:
        if any(isinstance(step.transformation, kinds) for step in better.steps):
            section.plot(caption, plot, better, statistic, seed=seed)
    return section
