"""Every name and keyword of a release is still there."""

import functools
import inspect
import re
import sys
import typing

import reachcast


def interface(member):
    """A function's positional parameters as `0=name`, and its keywords; a class's attributes."""
    if inspect.isclass(member):
        ours = [kind for kind in member.__mro__ if kind.__module__.startswith("reachcast")]
        names = {name for kind in ours for name in [*vars(kind), *inspect.get_annotations(kind)]}
        bases = {f"({kind.__name__})" for kind in member.__mro__[1:] if is_public(kind)}
        return {name for name in names if not name.startswith("_")} | bases
    found = set()
    for place, parameter in enumerate(inspect.signature(member).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            found |= keywords(member, parameter)
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found.add(f"{place}={parameter.name}")
        elif parameter.default is parameter.empty:
            found.add(parameter.name)
        if parameter.default is not parameter.empty:
            found.add(f"{parameter.name}?")
    return found


def is_public(kind):
    return kind.__module__ in ("builtins", "reachcast") and kind is not object


def keywords(function, parameter):
    options = re.fullmatch(r"Unpack\[([\w.]+)\]", parameter.annotation)
    if not options:
        return {"**"}
    known = resolve(sys.modules[function.__module__], options[1])
    return {f"{name}?" for name in typing.get_type_hints(known)}


def resolve(module, path):
    return functools.reduce(getattr, path.split("."), module)


def test_every_released_name_and_keyword_is_there(repository):
    lists = sorted(repository.glob("fixtures/release-*/python.txt"))
    lines = [line for file in lists for line in file.read_text().splitlines()]
    assert len(lists) >= 2 and len(lines) > 50
    for line in lines:
        path, _, released = line.partition(":")
        found = interface(resolve(reachcast, path))
        # An argument that was required may have become optional.
        found |= {name.removesuffix("?") for name in found}
        assert not set(released.split()) - found, path
