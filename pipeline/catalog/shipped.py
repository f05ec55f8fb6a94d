"""The catalogs that come with episweep."""

from importlib.resources import files

from episweep.base.errors import InputError, suggestion

_FOLDER = files("episweep.catalogs")


def shipped_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


def shipped_text(name: str) -> str:
    if name not in shipped_names():
        raise InputError(f"{name}: there is no such file or shipped catalog. {suggestion(name, shipped_names())}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
