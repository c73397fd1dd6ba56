"""The course as a folder of pages, each of which stands alone."""

from __future__ import annotations

from pathlib import Path

from vrtkit.diagrams.html import pages, pictures
from vrtkit.experiments.basics import files
from vrtkit.lessons import atlas
from vrtkit.lessons.notebook import Notebook, selections
from vrtkit.taxonomy import cells
from vrtkit.taxonomy.errors import StorageError
from vrtkit.transforms.catalogue import names, paper
from vrtkit.transforms.gains import factor

_GENERATOR = "vrtkit learn"
_MARK = f'<meta name="generator" content="{_GENERATOR}">'.encode()

TECHNIQUES = {entry.name: entry.title for entry in paper.ENTRIES}
CLASSES = {kind.lower(): title for kind, title in cells.TITLES.items()}
LESSONS = TECHNIQUES | CLASSES | {"compose": "Fill an empty cell"}
REFERENCE = {"explorer": "Explorer", "exercises": "Exercises", "figures": "Figures"}
PAGES = {"index": "Variance reduction, one run at a time"} | LESSONS | REFERENCE


def build(folder: Path) -> list[Path]:
    """Run every lesson and write its page. Only pages of an earlier build are replaced."""
    paths = {page: folder / f"{page}.html" for page in PAGES}
    if folder.exists() and not folder.is_dir():
        raise StorageError(f"{str(folder)!r} is not a folder.")
    for path in paths.values():
        _check_ours(path)
    folder.mkdir(parents=True, exist_ok=True)
    environment = pages.environment(("vrtkit.lessons", "pages"))
    environment.filters |= {"factor": factor, "cell": cells.cell, "key": names.key}
    environment.globals |= {
        "generator": _GENERATOR,
        "techniques": TECHNIQUES,
        "lessons": LESSONS,
        "reference": REFERENCE,
        "catalogue": atlas.catalogue,
        "ambiguities": names.AMBIGUITIES,
        "figures": atlas.figures,
        "picture": pictures.of_diagram,
        "selections": selections,
    }
    made = {
        page: environment.get_template(f"{page}.html").render(page=page, title=title, nb=Notebook())
        for page, title in PAGES.items()
    }
    for page, content in made.items():
        files.replace(paths[page], [content.encode()])
    return list(paths.values())


def _check_ours(path: Path) -> None:
    if not path.exists() and not path.is_symlink():
        return
    if path.is_file():
        with files.opened(path) as file:
            if _MARK in file.read(512):
                return
    raise StorageError(
        f"{str(path)!r} was not made by `vrtkit learn`, and the course has a page of that name. "
        "Nothing was written. Choose another folder with -o."
    )
