"""Set the module, the docstring and the error state of each public name."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from .docstrings import expand_docstring
from .errstate import methods_with_default_errstate, with_default_errstate


def publish(namespace: dict[str, Any]) -> None:
    """Make each name in a package's `__all__` belong to that package.

    Pickles then name the public path, so a private module can move. Calls ignore the
    caller's `numpy.errstate`. Docstrings get their shared parts. Signatures drop their
    annotations in `help`, where NumPy's `ArrayLike` alone fills a screen.
    """
    package = namespace["__name__"]
    for name in namespace["__all__"]:
        member = namespace[name]
        if inspect.ismodule(member) or member.__module__ == package:
            continue
        if inspect.isclass(member):
            _publish_class(member, package)
        else:
            namespace[name] = _publish_function(member, package)


def _publish_function(function: Callable, package: str) -> Callable:
    public = with_default_errstate(function)
    public.__module__ = package
    _document(public)
    # Pickles of format 1 look for it where it is defined.
    setattr(sys.modules[function.__module__], function.__name__, public)
    return public


def _publish_class(cls: type, package: str) -> None:
    methods_with_default_errstate(cls)
    for method in filter(inspect.isfunction, vars(cls).values()):
        _document(method)
    cls.__module__, cls.__doc__ = package, expand_docstring(cls.__doc__)


def _document(function: Callable) -> None:
    function.__doc__ = expand_docstring(function.__doc__)
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    vars(function)["__signature__"] = inspect.Signature(bare)
