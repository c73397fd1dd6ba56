"""The course's pages, in the order in which they are read."""

from vrtkit.taxonomy import cells
from vrtkit.transforms.catalogue import paper

_SEVEN = {entry.name: entry.title for entry in paper.ENTRIES}


def _of_the_paper(*names: str) -> dict[str, str]:
    return {name: _SEVEN[name] for name in names}


PARTS = {
    "Foundations": {"foundations": "Experiments and their errors"},
    "The classic techniques": {
        **_of_the_paper("antithetic", "common_random_numbers"),
        "synchronisation": "Synchronisation",
        **_of_the_paper("control_variates", "stratified", "poststratified"),
        **_of_the_paper("conditional_expectation"),
        "indirect_estimation": "Indirect estimation",
        **_of_the_paper("importance_sampling"),
    },
    "The six classes": {kind.lower(): title for kind, title in cells.TITLES.items()},
    "Three further ideas": {
        "point_sets": "Point sets",
        "splitting": "Splitting",
        "multilevel": "Multilevel Monte Carlo",
    },
    "Techniques of your own": {
        "compose": "Compose a technique",
        "own_technique": "Write a technique",
    },
}
LESSONS = {page: title for part in PARTS.values() for page, title in part.items()}
# The teacher's page is last, because it gathers the solutions from all the others.
REFERENCE = {
    "exercises": "Exercises",
    "explorer": "Explorer",
    "figures": "Figures",
    "teacher": "Teaching",
}
PAGES = {"index": "Variance reduction, one run at a time"} | LESSONS | REFERENCE

# The lessons that teach one entry of the catalogue, and whose headings show its classes.
ENTRIES = {page: page for page in (*_SEVEN, "indirect_estimation", "multilevel")} | {
    "synchronisation": "common_random_numbers",
    "point_sets": "point_set",
    "splitting": "path_splitting",
}
