"""The weather and the levels downstream that a call names by keyword."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ._errors import UsageError
from ._parts import is_pandas
from ._records import Records, has_times, is_file, is_several, is_table, lone_gauge

#: For each keyword, what a series of it is called and whether there may be several.
KEYWORDS = {
    "downstream": ("level", True),
    "rain": ("rain", True),
    "pet": ("pet", False),
    "temperature": ("temperature", False),
}


def driver_flags(records: Records, drivers: Mapping[str, Any]) -> dict[str, Any]:
    """What the flags would say of each keyword's value. Series in memory join `records`."""
    flags: dict[str, Any] = {}
    for keyword, value in drivers.items():
        noun, several = KEYWORDS[keyword]
        texts = []
        for name, gauge in _each(keyword, lone_gauge(value)):
            if is_file(gauge):
                text = str(os.fspath(gauge))
            else:
                text = records.beside(f"the {keyword} {name}".strip(), noun, gauge)
            texts.append(f"{name}={text}" if name else text)
        if not several and len(texts) != 1:
            raise UsageError(f"`{keyword}`: give one series")
        flags[keyword] = texts if several else texts[0]
    return flags


def _each(keyword: str, value: Any) -> list[tuple[str, Any]]:
    if is_table(value):
        if is_pandas(value, "DataFrame") and has_times(value.reset_index(drop=True)):
            raise UsageError(f"`{keyword}`: make the times the index of this DataFrame")
        prefixes = (f"{keyword}_mm_", f"{keyword}_")
        names = [str(key).removeprefix(prefixes[0]).removeprefix(prefixes[1]) for key in value]
        return [(name, gauge) for name, (_, gauge) in zip(names, value.items(), strict=True)]
    listed = is_several(value) or (isinstance(value, list | tuple) and any(map(has_times, value)))
    if not listed:
        return [("", value)]
    return [("" if is_file(one) else str(place), one) for place, one in enumerate(value, 1)]
