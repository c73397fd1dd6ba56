"""A Sphinx extension that makes the API reference from the docstrings.

It writes a page for each group of public names into docs/reference/, links every `vr.name` in the
manual to its entry, and warns of any promised name that has no entry.
"""

import inspect
import re
import runpy
import sys
import textwrap
from pathlib import Path
from types import ModuleType

from docutils import nodes
from sphinx import addnodes
from sphinx.util import logging

import vrtkit as vr

# The test of the public names decides what is public, so the reference cannot disagree with it.
PUBLIC = runpy.run_path(str(Path(__file__).parents[2] / "tests/interface/test_public.py"))
RETURNED = "returned"  # stands for the module of the types that have no name under `vr`

# A name goes to the page that has the longest match for the start of its module's path.
PAGES = {
    "Experiments and inputs": ["experiments"],
    "Statistics": ["experiments.declared.statistics"],
    "Results": ["experiments.estimation", "experiments.running", "experiments.sampling.sample"],
    "Named techniques": ["transforms.techniques"],
    "Choosing, comparing and checking": ["transforms"],
    "Composition": ["taxonomy", "experiments.pilot"],
    "Drawing and teaching": ["diagrams", "lessons", "taxonomy.graph", "transforms.walkthrough"],
    "Errors and warnings": ["taxonomy.errors"],
}


def page_of(value):
    path = value.__module__.removeprefix("vrtkit.")
    found = [(len(s), page) for page, starts in PAGES.items() for s in starts if path.startswith(s)]
    return max(found)[1]


def bare(line):
    """The name in a line of public.txt, without its signature."""
    return re.match(r"[\w.]+", line)[0]


def members(kind):
    return [name[2:] for line in PUBLIC["members"]("_", kind) if (name := bare(line)) != "_"]


def described(role, heading, value):
    text = textwrap.indent(inspect.getdoc(value), "   ")
    return f".. py:{role}:: {heading}\n\n{text}\n"


def entry(name, value):
    if inspect.isfunction(value):
        return f".. autofunction:: {name}\n"
    if not inspect.isclass(value):  # the catalogue; autodoc cannot list an instance's methods
        methods = [(f"{name}.{each}", getattr(value, each)) for each in members(type(value))]
        parts = [described("function", n + PUBLIC["signature"](m), m) for n, m in methods]
        return "\n".join([described("data", name, value), *parts])
    built = not (
        name.startswith(RETURNED)
        or value in PUBLIC["RETURNED"]
        or inspect.isabstract(value)
        or issubclass(value, Exception)
    )
    text = f".. autoclass:: {name}{'' if built else '()'}\n"
    if listed := members(value):
        text += f"   :members: {', '.join(listed)}\n   :undoc-members:\n   :inherited-members:\n"
    return text


def pages():
    """Each page's title and parts. autodoc imports by name, so each module is given its own."""
    sys.modules["vr"] = vr
    found, modules = {title: [] for title in PAGES}, {}
    for name in sorted(vr.__all__, key=str.lower):
        value, full = getattr(vr, name), f"vr.{name}"
        if inspect.ismodule(value):
            sys.modules[full] = value
            entries = [entry(f"{full}.{each}", getattr(value, each)) for each in value.__all__]
            modules[full] = [f".. automodule:: {full}\n", *entries]
        else:
            found[page_of(value)].append(entry(full, value))
    kinds = {kind.__name__: kind for kind in PUBLIC["reached"]()}
    vars(sys.modules.setdefault(RETURNED, ModuleType(RETURNED))).update(kinds)
    handed = [entry(f"{RETURNED}.{name}", kinds[name]) for name in sorted(kinds)]
    note = "vrtkit hands you these objects. You never build one, so they have no name in `vr`.\n"
    return found | modules | {"Returned objects": [note, *handed]}


def write(app):
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for number, (title, parts) in enumerate(pages().items(), 1):
        name = f"{number:02}-{re.sub(r'[^a-z]+', '-', title.lower())}.rst"
        text = "\n".join([title, "=" * len(title), "", *parts])
        (folder / name).write_text(text, encoding="utf-8")


def as_plain_text(app, what, name, value, options, lines):
    """Outside code, a docstring's bars and stars are mathematics, and not markup."""
    example = False
    for number, line in enumerate(lines):
        example = line.lstrip().startswith(">>>") or (example and bool(line))
        if not example:
            lines[number] = re.sub(r"(`[^`]*`)|([|*])", lambda m: m[1] or "\\" + m[2], line)


def link(app, tree):
    """Link each `vr.name` to its entry. A name that does not exist is a broken link."""
    for code in list(tree.findall(nodes.literal)):
        named = re.fullmatch(r"(vr(?:\.\w+)+)(\([^()]*\))?", code.astext())
        if named and not isinstance(code.parent, nodes.reference | nodes.title):
            target = {"refdomain": "py", "reftype": "obj", "reftarget": named[1], "refwarn": True}
            code.replace_self(addnodes.pending_xref("", code.deepcopy(), **target))
    for prefix in list(tree.findall(addnodes.desc_addname)):
        if prefix.astext() == f"{RETURNED}.":
            prefix.parent.remove(prefix)


def check(app, env):
    entered = env.domains["py"].objects
    for name in dict.fromkeys(map(bare, PUBLIC["LISTED"].read_text("utf-8").splitlines())):
        if name not in entered and f"{RETURNED}.{name}" not in entered:
            logging.getLogger(__name__).warning("%s is public, and is not in the reference", name)


def setup(app):
    app.connect("builder-inited", write)
    app.connect("autodoc-process-docstring", as_plain_text)
    app.connect("doctree-read", link)
    app.connect("env-check-consistency", check)
