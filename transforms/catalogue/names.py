"""How names are matched, and the names that mean more than one thing."""

import re
import unicodedata

from attrs import frozen


def key(name: str) -> str:
    """What is left of a name without its case, accents, punctuation, plural and -ise or -ize."""
    plain = unicodedata.normalize("NFKD", name.casefold()).removeprefix("vr.").replace("iz", "is")
    words = re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))
    joined = "".join(word for word in words if word not in ("the", "method", "technique"))
    return joined.removesuffix("s") if len(joined) > 4 else joined


@frozen
class Ambiguity:
    """Names with several meanings. The first of the candidates is the usual one."""

    names: tuple[str, ...]
    candidates: tuple[str, ...]
    note: str


AMBIGUITIES = (
    Ambiguity(
        ("conditional Monte Carlo", "CMC"),
        ("conditional_expectation", "conditional_monte_carlo"),
        "“Conditional Monte Carlo” has two meanings. Usually it is conditional expectations. It is "
        "also Trotter and Tukey's method of turning samples into samples that meet a condition, "
        "which is what the paper keeps the name for.",
    ),
    Ambiguity(
        ("CE",),
        ("conditional_expectation", "cross_entropy"),
        "“CE” is conditional expectations in the paper and here. In work on rare events it is the "
        "cross-entropy method.",
    ),
    Ambiguity(
        ("likelihood ratio method",),
        ("importance_sampling", "what_if"),
        "“Likelihood ratio method” may mean sampling from another law, or reweighting one run "
        "towards other laws. It also names a gradient estimator, which is not in this library.",
    ),
    Ambiguity(
        ("reweighting",),
        ("importance_sampling", "what_if", "poststratified"),
        "“Reweighting” may use likelihood ratios, to undo a change of law or to explore one, or it "
        "may use the known probabilities of strata.",
    ),
)
