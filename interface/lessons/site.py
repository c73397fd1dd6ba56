"""The course as a folder of pages, each of which stands alone."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from vrtkit.diagrams.html import pages, pictures
from vrtkit.experiments.basics import files
from vrtkit.lessons import atlas, downloads, exercises, outline, untimed
from vrtkit.lessons.notebook import Notebook
from vrtkit.taxonomy import cells
from vrtkit.taxonomy.errors import StorageError
from vrtkit.transforms.catalogue import names
from vrtkit.transforms.gains import factor

if TYPE_CHECKING:
    from jinja2 import Environment

_GENERATOR = "vrtkit learn"
_MARK = f'<meta name="generator" content="{_GENERATOR}">'.encode()


def build(folder: Path) -> list[Path]:
    """Run every lesson and write its page. Only pages of an earlier build are replaced."""
    paths = {page: folder / f"{page}.html" for page in outline.PAGES}
    if folder.exists() and not folder.is_dir():
        raise StorageError(f"{str(folder)!r} is not a folder.")
    for path in paths.values():
        _check_ours(path)
    folder.mkdir(parents=True, exist_ok=True)
    environment = _environment()
    made = {
        page: environment.get_template(f"{page}.html").render(page=page, title=title, nb=Notebook())
        for page, title in outline.PAGES.items()
    }
    for page, content in made.items():
        files.replace(paths[page], [content.encode()])
    return list(paths.values())


def _environment() -> Environment:
    environment = pages.environment(("vrtkit.lessons", "pages"))
    environment.filters |= {
        "factor": factor,
        "cell": cells.cell,
        "key": names.key,
        "tables": untimed.tables,
        "picture": pictures.of_diagram,
        "uri": downloads.uri,
        "exported": downloads.exported,
    }
    environment.globals |= {
        "generator": _GENERATOR,
        "outline": outline,
        "exercises": exercises,
        "catalogue": atlas.catalogue,
        "ambiguities": names.AMBIGUITIES,
        "figures": atlas.figures(),
        # Each page adds to these as it is made, and the teacher's page lists them.
        "set_exercises": [],
        "predictions": {},
    }
    return environment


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
