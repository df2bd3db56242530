"""Give the public names their public face."""

import inspect
from collections.abc import Mapping
from typing import Any


def publish(namespace: Mapping[str, Any]) -> None:
    """Make each name in a package's `__all__` belong to that package.

    Pickles then name the public path, so a private module can move. Signatures drop
    their annotations in `help`, where NumPy's `ArrayLike` alone fills a screen.
    """
    for name in namespace["__all__"]:
        member = namespace[name]
        if inspect.ismodule(member):
            continue
        member.__module__ = namespace["__name__"]
        for function in vars(member).values() if inspect.isclass(member) else [member]:
            if inspect.isfunction(function):
                vars(function)["__signature__"] = _bare(inspect.signature(function))


def _bare(signature: inspect.Signature) -> inspect.Signature:
    parameters = signature.parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
