"""The circuits that ship with the package."""

import json
from pathlib import Path

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing


def _files() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel holds the folder inside the package; a checkout has it at the top.
    folders = (package / "circuits", package.parent.parent / "circuits")
    folder = next(folder for folder in folders if folder.is_dir())
    return {
        path.stem: path for path in sorted(folder.iterdir()) if path.suffix in (".stim", ".json")
    }


def descriptions() -> dict[str, str]:
    """Each example's name, and what it is."""
    return {name: _description(path.read_text(encoding="utf-8")) for name, path in _files().items()}


def _description(text: str) -> str:
    if text.startswith("["):
        return "An ansatz file for the circuit of that name."
    return str(json.loads(text)["name"]) if text.startswith("{") else text.partition("\n")[0][2:]


def example(name: str) -> str:
    """The text of a bundled circuit, code or ansatz file, such as "reed_muller_15"."""
    files = _files()
    path = files.get(name.removesuffix(".stim").removesuffix(".json"))
    if path is None:
        raise InputError(f"There is no example {name!r}.", f"Choose from {listing(files, 20)}.")
    return path.read_text(encoding="utf-8")
