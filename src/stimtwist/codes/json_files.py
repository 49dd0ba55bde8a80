"""What the JSON files of codes and of lattices share."""

import difflib
import os
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.files import read_json
from stimtwist.support.wording import listing, shown

_Built = TypeVar("_Built")
_SIMILARITY = 0.72  # An unknown key that is this like a known one counts as a misspelling.


def build_from_file(path: str | os.PathLike[str], from_json: Callable[[Any], _Built]) -> _Built:
    """What `from_json` makes of a file's content. Its errors name the file."""
    value = read_json(path)
    with validate.located(path):
        return from_json(value)


def constructor_arguments(
    value: Any, what: str, required: Collection[str], optional: Collection[str]
) -> dict[str, Any]:
    """The known keys of a file, and under "notices" a word on the others."""
    if not isinstance(value, Mapping):
        validate.json_object(value, what, required)
    known = [*required, *optional]
    ignored = [key for key in value if key not in known]
    for key in ignored:
        for meant in difflib.get_close_matches(str(key).lower(), known, 1, _SIMILARITY):
            raise InputError(f"{what} has the unknown key {shown(key)}.", f"Use {meant!r}.")
    kept = {key: entry for key, entry in value.items() if key in known}
    validate.json_object(kept, what, required, optional)
    unread = Notice(f"These keys were not read: {listing(map(shown, ignored))}.")
    return {**kept, "notices": [unread] if ignored else []}


def read_name(name: object) -> str:
    """The label of a code or a lattice."""
    if not isinstance(name, str):
        raise InputError(f"The name must be text, not {shown(name)}.")
    return name
