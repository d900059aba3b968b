"""The site that `make docs` builds. Its source is the whole clone, so links work as on GitHub."""

import importlib
import inspect
import pkgutil
import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer

import harlab

project, release, copyright = "harlab", harlab.__version__, "the harlab authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst", "reports/**README.md"]
exclude_patterns = ["reports/local"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, with shapes
autodoc_member_order = "bysource"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"harlab {release}"
html_copy_source = False

REFERENCE = Path(__file__).parent / "reference"


def public_modules():
    names = [found.name for found in pkgutil.iter_modules(harlab.__path__)]
    modules = [importlib.import_module(f"harlab.{name}") for name in names if name[0] != "_"]
    return [module for module in [harlab, *modules] if getattr(module, "__all__", None)]


def entry(name, item):
    if inspect.isclass(item) and issubclass(item, BaseException):
        return f".. autoexception:: {name}"
    if inspect.isclass(item):
        return f".. autoclass:: {name}\n   :members:\n   :inherited-members:"
    return f".. autofunction:: {name}" if callable(item) else f".. data:: {name}"


def write_reference(app):
    """A page for each module with an `__all__`. A name that several offer is described once."""
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    homes = {}
    for module in public_modules():
        title, own, elsewhere = module.__name__, {}, []
        # The names that a module's docstring leads with come first.
        core = [n for n in re.findall(r"`(\w+)`", module.__doc__) if n in module.__all__]
        for name in dict.fromkeys([*core, *sorted(module.__all__)]):
            home = homes.setdefault(id(getattr(module, name)), f"{title}.{name}")
            if home == f"{title}.{name}":
                own[name] = getattr(module, name)
            else:
                elsewhere.append(f"`{home}`")
        parts = [f"{title}\n{'=' * len(title)}", f".. automodule:: {title}"]
        if elsewhere:
            parts.append(f"Can also be imported from here: {', '.join(elsewhere)}.")
        if listed := [f"   {name}" for name, item in own.items() if callable(item)]:
            parts.append("\n".join([".. autosummary::\n   :nosignatures:\n", *listed]))
        parts += [entry(name, item) for name, item in own.items()]
        (REFERENCE / f"{title}.rst").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def skip_foreign_members(app, what, name, item, skip, options):
    """Leave out what a class inherits from scikit-learn or from tuple."""
    function = getattr(item, "fget", None) or getattr(item, "func", item)
    return skip or not (getattr(function, "__module__", None) or "").startswith("harlab")


def add_sidebar(app, page, source):
    """Give the front page the contents, in the order of its links. GitHub would show them as code."""
    if page == root_doc:
        manual = re.findall(r"^\| \[[^]]+\]\((docs/[\w-]+)\.md\)", source[0], re.MULTILINE)
        sections = {
            "Manual": manual,
            "Reports": ["reports/README", "reports/*/README"],
            "Reference": ["docs/reference/*"],
        }
        for caption, pages in sections.items():
            lines = ["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages]
            source[0] += "\n".join([*lines, "```", ""])


def add_index(app, error):
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.add_lexer("csv", TextLexer)  # GitHub knows it, and Pygments does not
    app.connect("builder-inited", write_reference)
    app.connect("autodoc-skip-member", skip_foreign_members)
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
