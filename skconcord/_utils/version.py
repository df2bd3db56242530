"""The version, and the stamp that it leaves on pickles."""

from typing import Any

from .errstate import methods_with_default_errstate

__version__ = "0.4.0"
FORMAT = 5  # of stored state; it rises whenever a key is added or changes its meaning

State = dict[str, Any]


@methods_with_default_errstate
class Stamped:
    """Pickles with the format and the version, and refuses a later format.

    Formats 1 to 4 have no version, and only their results have the format's number.
    """

    _format_key = "_stored_format"

    def __getstate__(self) -> State:
        stamp = {self._format_key: FORMAT, "_stored_version": __version__}
        return self._to_plain() | stamp

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        number = state.pop(self._format_key, 1)
        version = state.pop("_stored_version", "unknown")
        if number > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored by a later skconcord, version "
                f"{version} (format {number}), and this is version {__version__} "
                f"(format {FORMAT}). Upgrade skconcord to open it."
            )
        state = self._migrate(state) if number < FORMAT else state
        # An estimator's other bases, or a user's, may have pickling hooks of their own.
        getattr(super(), "__setstate__", vars(self).update)(self._from_plain(state))

    def _to_plain(self) -> State:
        """Return the attributes as built-in types, arrays and public objects."""
        state: Any = super().__getstate__()
        return dict(state or {})

    def _from_plain(self, state: State) -> State:
        """Undo `_to_plain`."""
        return state

    @staticmethod
    def _migrate(state: State) -> State:
        """Bring the state of an earlier format to today's; see `old_formats`."""
        return state
