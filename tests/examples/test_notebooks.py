import json
import subprocess
import sys
from pathlib import Path

NOTEBOOKS = sorted((Path(__file__).parents[2] / "examples").glob("*.ipynb"))
# In a process of its own, so that the client's event loop and sockets end with it. A kernel is slow
# to start, so one runs them all, and forgets its names before each.
EXECUTE = """
import os, sys, nbclient, nbformat
notebooks = {path: nbformat.read(path, 4) for path in sys.argv[1:]}
joined = nbformat.v4.new_notebook(metadata=notebooks[sys.argv[1]].metadata)
for notebook in notebooks.values():
    joined.cells += [nbformat.v4.new_code_cell("%reset -f"), *notebook.cells]
nbclient.NotebookClient(joined, timeout=120).execute()
for path, notebook in notebooks.items():
    nbformat.write(notebook, os.path.basename(path))
"""


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def test_the_notebooks_store_no_output_and_show_tables_plots_and_diagrams(tmp_path):
    assert len(NOTEBOOKS) >= 2
    subprocess.run([sys.executable, "-c", EXECUTE, *NOTEBOOKS], cwd=tmp_path, check=True)
    for path in NOTEBOOKS:
        assert not any(cell["outputs"] for cell in code_cells(path)), path.name
        outputs = [out for cell in code_cells(tmp_path / path.name) for out in cell["outputs"]]
        kinds = {kind for out in outputs for kind in out.get("data", ())}
        assert {"text/html", "image/png", "image/svg+xml"} <= kinds, path.name
        assert not [out for out in outputs if "Warning" in "".join(out.get("text", ""))]
