"""Reading TOML as editors save it, with errors that name the file, the key and the remedy."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from vitalbench.errors import InputError, suggest

FORMAT = 1
"""The newest version of the spec and station formats, which a file without `format` has."""

_FORMS = {
    "string": 'Write it in quotes, and a quantity with its unit, like "5 V".',
    "date": "Write a date with no quotes, like 2027-05-01.",
    "bool": "Write true or false.",
    **dict.fromkeys(("dict", "model"), "Write one table, as [name] or { key = value }."),
}


class TomlTable(BaseModel):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=TomlTable)


def _decode(path: Path, content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        # µ, ° and ± have the same byte in the Windows code pages; letters differ between them.
        if encoding == "utf-8-sig" and all(b < 0x80 or b in b"\xb5\xb0\xb1" for b in content):
            return content.decode("cp1252")
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}: line {line} is in an unknown encoding. Save the file as UTF-8."
        ) from None


def _remedy(text: str, problem: str) -> str:
    """What to do about a syntax error, which pasted text often hides from the eye."""
    place = re.search(r"line (\d+), column (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    character = line[int(place[2]) - 1 :][:1] if place else ""
    if line.startswith("```"):
        return "Delete the lines of backticks, which were pasted with it."
    if not character.isascii() and unicodedata.category(character) in ("Zs", "Cf"):
        name = unicodedata.name(character, "hidden character").lower()
        return f"There is a {name} there. Replace it with a plain space."
    return (
        'Put text and quantities in straight quotes, as in max = "10 us", and Windows paths in '
        "single ones."
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = _decode(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_remedy(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is too long or too deeply nested. Correct it.") from None
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path}: format = {table['format']!r}, but this vitalbench reads format {FORMAT}. "
            "Upgrade vitalbench."
        )
    return table


def _keys_at(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys allowed in the table at `location`."""
    current: Any = model
    for key in location:
        if isinstance(current, type) and issubclass(current, BaseModel):
            current = current.model_fields[str(key)].annotation
        else:
            current = get_args(current)[-1]
        if type(None) in get_args(current):
            current = get_args(current)[0]
    return list(current.model_fields)


def validate(model: type[Model], table: Mapping[str, Any], source: Path | str) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key is also reported as a missing one; the misspelling is the cause.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    location = problem["loc"]
    if problem["type"] == "extra_forbidden":
        message = f"unknown key. {suggest(str(location[-1]), _keys_at(model, location[:-1]))}"
    elif problem["type"] == "missing":
        message = "is missing. Add it."
    elif problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
    elif form := _FORMS.get(problem["type"].partition("_")[0]):
        message = f"got {problem['input']!r}. {form}"
        if problem["type"] == "model_type":
            message += f" Its keys are {', '.join(_keys_at(model, location))}."
    else:
        message = f"{problem['msg']}, not {problem['input']!r}."
    key = ".".join(str(part) for part in location)
    raise InputError(f"{source}: {key}: {message}" if key else f"{source}: {message}")
