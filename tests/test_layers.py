"""Each layer imports only from itself and from those below it."""

import re
from pathlib import Path

import pytest

import skconcord

PACKAGE = Path(skconcord.__file__).parent
LAYERS = [
    "_utils",
    "_native",
    "_inputs",
    "_coefficients",
    "_nulls",
    "_design",
    "_engine",
    "_stats",
    "_estimators",
    "datasets",
    "evaluation",
    "plot",
]
IMPORT = re.compile(r"^ *(?:from (\S+) c?import \(?\s*(\w+)|c?import ([\w.]+))", re.M)


def imported_layers(source, folder):
    """Name the layers that source in `folder` imports; "" is the whole package."""
    for module, first_name, plain in IMPORT.findall(source):
        path = f"{module.removesuffix('.')}.{first_name}" if module else plain
        dots = len(path) - len(path.lstrip("."))
        parts = [*folder[: len(folder) - dots + 1]] if dots else []
        parts += path.lstrip(".").split(".")
        if parts[0] == "skconcord":
            yield parts[1] if parts[1:] and parts[1] in LAYERS else ""


def test_imports_are_understood():
    source = "from ... import plot\nfrom ..base import A\n  from ..._engine.b import C"
    source += "\nimport numpy\nimport skconcord\nfrom skconcord._stats.d import E"
    found = imported_layers(source, ("skconcord", "_nulls", "exact"))
    assert list(found) == ["plot", "_nulls", "_engine", "", "_stats"]


def test_the_package_holds_only_layers():
    entries = {path.name for path in PACKAGE.iterdir()} - {"__pycache__"}
    assert entries == {*LAYERS, "__init__.py", "py.typed"}


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_from_above(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    for path in (PACKAGE / layer).rglob("*"):
        if path.suffix in (".py", ".pyi", ".pyx", ".pxd"):
            folder = path.parent.relative_to(PACKAGE.parent).parts
            assert set(imported_layers(path.read_text(), folder)) <= allowed, path
