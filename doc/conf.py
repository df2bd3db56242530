"""Build the manual as a site that needs no network, to build or to read."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.addnodes import pending_xref

import skconcord

project = "skconcord"
copyright = "the skconcord developers"
release = skconcord.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
html_theme = "furo"
html_title = f"skconcord {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"

# Each public name, as the pages write it, and its full path.
PUBLIC = {name: f"skconcord.{name}" for name in skconcord.__all__}
for package in "datasets", "evaluation", "plot":
    PUBLIC.pop(package, None)
    for name in getattr(skconcord, package).__all__:
        PUBLIC[f"{package}.{name}"] = PUBLIC[name] = f"skconcord.{package}.{name}"
for name in "to_scanpy", "by_stratum", "heterogeneity":
    result = "Screen" if name == "to_scanpy" else "Test"
    PUBLIC[name] = f"skconcord.Concordance{result}Result.{name}"


def link_public_names(app, doctree):
    """Link each public name in backticks, so that the pages stay plain Markdown."""
    for literal in list(doctree.findall(nodes.literal)):
        target = PUBLIC.get(literal.astext().removesuffix("()"))
        if target and not isinstance(
            literal.parent, nodes.reference | nodes.title | pending_xref
        ):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
            literal.replace_self(link)
            link += literal


def skip_generated_members(app, what, name, member, skip, options):
    """Leave out a named tuple's fields, and the methods that scikit-learn adds."""
    is_field = (getattr(member, "__doc__", "") or "").startswith("Alias for field")
    return skip or is_field or name.endswith("_request")


def write_mathml(writer, node):
    """Write a formula in the browser's own notation, which needs no script."""
    is_block = isinstance(node, nodes.math_block)
    writer.body.append(tex2mathml(node.astext(), as_block=is_block).strip())
    raise nodes.SkipNode


def setup(app):
    app.connect("doctree-read", link_public_names)
    app.connect("autodoc-skip-member", skip_generated_members)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
