"""JSON objects whose keys are also attributes."""

from __future__ import annotations

from typing import Any


class Fields(dict[str, Any]):
    """A dict in which `scores.rmse` is `scores["rmse"]`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no `{name}` among {', '.join(self)}") from None
