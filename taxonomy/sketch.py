"""The general experiment of the paper's figures, in symbols, and what each step makes of it."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve, frozen

from vrtkit.taxonomy.kinds import TransformationClass
from vrtkit.taxonomy.notation import Notation, formula, joined, listed, notation, number

# What a transformation takes for granted of the experiment, which the crude sketch then shows.
SYSTEMS, SERIES, CONTROL = "systems", "series", "control"
OF_UNIFORMS = "of uniforms"  # the form of a linear control that takes no weight


def average(
    term: Notation, *, fixed: bool, found: bool, normalised: bool = False, tiered: bool = False
) -> Notation:
    """The mean of a term, over strata whose sizes are `fixed` by the plan or `found` after it."""
    if fixed or found:
        mean = formula("$Σ_j (p_j/{}_j) Σ_{i∈j}$", formula("$N$" if found else "$n$"))
    else:
        mean = formula("$(1/n_t) Σ_{i∈t}$" if tiered else "$(1/n) Σ_i$")
    mean = formula("$Σ_t {}$", mean) if tiered else mean
    divisor = formula(" $/ {}$", formula("$W$").barred()) if normalised else ""
    return formula("${} {}$", mean, term) + divisor


def adjustment(form: str, mean: Notation, known: Notation, factor: Notation) -> Notation:
    """What a control with this sample mean and known mean appends to an estimator."""
    if form == "ratio":
        return formula("$× {}/{}$", known, mean)
    scale = " on the logit scale" * (form == "logit")
    return formula("$− {}({} − {})$", factor, mean, known) + scale


def among(line: Notation, names: Iterable[str] | None) -> Notation:
    """The line, and the inputs that it holds for unless that is all of them."""
    return line if names is None else line + " for " + listed(names)


def antithetic(size: int) -> Notation:
    if size == 2:
        return formula("$U_{2i} = 1 − U_{2i−1}$")
    return formula("$U_{i+r} = U_i + r/{}$ mod 1 in each group", size)


def swap(first: str, second: str) -> Notation:
    return formula("$U_{2i} = U_{2i−1}$ with {} and {} exchanged", first, second)


def points(name: str) -> Notation:
    return formula("$U$ from {} points", name)


def numbered(symbol: str, index: int) -> Notation:
    """One of several functions that have no names of their own. The first goes unnumbered."""
    return formula("${}_{{}}$", symbol, index + 1) if index else notation(symbol)


def count(replications: int) -> Notation:
    return formula("$i = 1, …, n = {}$", f"{replications:,}")


def precision(absolute: float | None, relative: float | None) -> Notation:
    wanted = [number(absolute)] if absolute else []
    wanted += [formula("${} |Z|$", number(relative))] if relative else []
    return formula("$n$ to give a half-width of {}", joined(wanted, " or "))


def shares(rule: str) -> Notation:
    """The sizes of strata, by a rule that has a formula or by any other."""
    known = {"proportional": "$n_j = n p_j$", "neyman": "$n_j ∝ p_j σ_j$", "": "given $n_j$"}
    return formula(known[rule]) if rule in known else formula("$n_j$ by {}", rule)


def warm_up(length: float | str) -> Notation:
    if isinstance(length, str):
        return formula("warm-up deleted, by {}", length)
    return formula("warm-up deleted, up to $t = {}$", number(length))


def cycles(series: str, state: float) -> Notation:
    return formula("whole cycles from {} $= {}$", series, number(state))


def clones(*, replayed: bool) -> Notation:
    if replayed:
        return formula("a clone has its parent's $U$ up to the level")
    return formula("a clone's scores are $ρ$ × its parent's + noise")


def trees() -> Notation:
    return formula("each $i$ splits at levels into rows $k$, of share $S_k$")


def over_tree(term: Notation) -> Notation:
    return formula("$Σ_k S_k ({})_k$", term)


def loans() -> Notation:
    return formula("each $X_{im}$ is made from $X_i$")


def tiers() -> Notation:
    return formula("$n_t ∝ σ_t / √c_t$ in tier $t$")


def lots() -> Notation:
    return formula("the last tier draws its level by lot")


def over_models(term: Notation) -> Notation:
    return formula("$Σ_m a_{tm} ({})_m$", term)


def batches(size: int) -> Notation:
    return notation(f"{size:,} batches in each run")


@frozen
class Sketch:
    """`lines` has what steps have said of each facet. The other fields build the estimator."""

    lines: tuple[tuple[TransformationClass, Notation], ...] = ()
    setting: frozenset[str] = frozenset()
    replaced: bool = False
    arguments: tuple[Notation, ...] = ()
    defined: int = 0  # the functions that steps have added to g
    edited: bool = False
    instead: Notation | None = None  # the output that is averaged in the place of Y
    given: Notation | None = None
    through: Notation | None = None
    weighted: bool = False
    branched: bool = False
    combined: str = ""  # how the models of a tier are, if the plan has tiers
    normalised: bool = False
    fixed: bool = False
    found: bool = False
    controls: tuple[str, ...] = ()  # each one's form

    def saying(self, kind: TransformationClass, *lines: Notation) -> Sketch:
        added = (*self.lines, *((kind, line) for line in lines))
        return evolve(self, lines=tuple(dict.fromkeys(added)))

    def reading(self, *arguments: Notation) -> Sketch:
        return evolve(self, arguments=tuple(dict.fromkeys((*self.arguments, *arguments))))

    def _definition(self, lane: str) -> list[Notation]:
        said = [line for kind, line in self.lines if kind.lane == lane]
        parts = {"Inputs": self._inputs, "Outputs": self._outputs, "Statistics": self._statistics}
        return parts[lane]() + said

    def _inputs(self) -> list[Notation]:
        law = formula("$F′$" if self.replaced else "$F$")
        if SYSTEMS in self.setting:
            lines = [formula("$X_{is} = {}_s^{−1}(U_{is}) ~ {}_s$", law, law)]
        else:
            lines = [formula("$X_i = {}^{−1}(U_i) ~ {}$", law, law)]
        tied = any(kind is TransformationClass.DI for kind, _ in self.lines)
        return lines if tied else [*lines, formula("every $U$ independent")]

    def _outputs(self) -> list[Notation]:
        rows = formula("$i = 1, …, n$")
        if SYSTEMS in self.setting:
            return [formula("$Y_{is} = g_s(X_{is})$"), formula("systems $s = 1, 2$"), rows]
        if SERIES in self.setting:
            return [
                formula("$Y_{it} = g_t(X_i)$"),
                formula("$Y_i$ averages $Y_{it}$ over $t$"),
                rows,
            ]
        return [formula("$Y_i = g(X_i)$"), rows]

    def _statistics(self) -> list[Notation]:
        term = formula("$Y_i$")
        if SYSTEMS in self.setting:
            term = formula("$Y_{i1}$" if CONTROL in self.setting else "$(Y_{i1} − Y_{i2})$")
        term = self.instead or term
        if self.combined:
            plain = self.combined == "telescoping" and term == formula("$Y_i$")
            term = formula("$(Y_{it} − Y_{i,t−1})$") if plain else over_models(term)
        if self.given:
            term = formula("$E[{} | {}]$", term, self.given)
        if self.weighted:
            term = formula("${} W_i$", term)
        if self.branched:
            term = over_tree(term)
        mean = average(
            term,
            fixed=self.fixed,
            found=self.found,
            normalised=self.normalised,
            tiered=bool(self.combined),
        )
        parts = [self.through or mean]
        for index, form in enumerate(self.controls, start=1):
            k = formula("$_{{}}$", index) if len(self.controls) > 1 else ""
            sample = (
                formula("$C$") + k + formula("$W$" * (self.weighted and form != OF_UNIFORMS))
            ).barred()
            parts.append(adjustment(form, sample, formula("$μ$") + k, formula("$b$") + k))
        head = "$Z′ = h′({})$" if self.edited else "$Z = h({})$"
        reads = listed([formula("$Y$"), *self.arguments], most=6)
        return [formula(head, reads), formula("$= {}$", joined(parts, " "))]
