"""What all specifications share: strict keys, format 2 defaults, and errors that name a key.

Study files outlive releases. So no key may be removed or renamed, and no meaning or default of a
format may change. Adding an optional key is safe. A field's own default is that of format 1 and of
the commands; `Keys.format_2` gives those that differ in format 2.
"""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from flawcast._analyses.toml import joined
from flawcast._errors import InputError

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Chance = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Text = Annotated[str, Field(min_length=1)]

Spelling = Callable[[Sequence[Any]], str]
"""How a message names a path of keys: as TOML does, or as a command's flag."""

REQUIRED = object()
"""In `Keys.format_2`, marks a key that has no default."""

FILE_KEYS = ("file", "trial", "paths", "weld")
_MOST_MISTAKES = 10
_TOML_WORDS = {
    "model_type": "a table",
    "dict_type": "a table",
    "list_type": "a list",
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
}


class Keys(BaseModel):
    """A table of a study file. Nothing is coerced, and no unknown key is passed over."""

    model_config = ConfigDict(
        strict=True, frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def format_2(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The defaults that differ in format 2, or REQUIRED, for a table with these keys."""
        return {}

    @classmethod
    def _check_keys(cls, table: Mapping[str, Any]) -> None:
        only(table, cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        cls._check_keys(given)
        if (info.context or {}).get("format", 1) >= 2:
            given = {**cls.format_2(given), **given}
            for key, value in given.items():
                if value is REQUIRED:
                    raise mistake("is missing, and format 2 has no default for it", key)
        return given

    def given(self, *but: str) -> dict[str, Any]:
        """The keys that have a value, as keywords."""
        return {key: value for key, value in self if value is not None and key not in but}

    def files(self) -> Iterator[str]:
        """The files that this table and those within it name."""
        for key, value in self:
            items = value.values() if isinstance(value, dict) else [value]
            for item in value if isinstance(value, list) else items:
                if isinstance(item, Keys):
                    yield from item.files()
                elif key in FILE_KEYS and isinstance(item, str):
                    yield item

    def _one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise mistake(f"needs exactly one of {' and '.join(f'`{key}`' for key in keys)}")

    def _needs(self, key: str, other: str) -> None:
        if key in self.model_fields_set and getattr(self, other) is None:
            raise mistake(f"needs `{other}` beside it", key)


class Section(Keys):
    """The specification of one analysis."""

    title: Text | None = None
    seed: Whole | None = None
    caveats: list[Text] | None = None

    def references(self) -> Iterator[tuple[tuple[str, ...], str, str]]:
        """The path of each key that names another analysis, and that one's kind and name."""
        yield from ()


class OptionError(InputError):
    """An error whose message names keys in backticks, so that a command can show its flags."""

    def __str__(self) -> str:
        return self.spelled(joined)

    def spelled(self, spelling: Spelling) -> str:
        return _spelled(self.args[0], spelling)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Says which part of an analysis an InputError concerns. An empty subject says nothing."""
    try:
        yield
    except InputError as error:
        if not subject:
            raise
        kind = OptionError if isinstance(error, OptionError) else InputError
        raise kind(f"{subject}: {error.args[0]}") from None


_Keys = TypeVar("_Keys", bound=Keys)


def mistake(problem: str, *keys: str) -> PydanticCustomError:
    """The error that a check raises, about its own table or about the ``keys`` below it.

    Put the names of other keys in backticks, as for `OptionError`.
    """
    return PydanticCustomError("mistake", "{problem}", {"problem": problem, "keys": keys})


def nearest(word: str, known: Iterable[str]) -> str:
    """The known word that is most like ``word``, however little."""
    return difflib.get_close_matches(word[:100].lower(), list(known), n=1, cutoff=0)[0]


def only(table: Mapping[str, Any], known: Iterable[str]) -> None:
    """Refuses the first key that is not known."""
    known = list(known)
    for key in table:
        if key not in known:
            raise mistake(
                f"is not a key; did you mean {nearest(str(key), known)!r}? "
                f"The keys here are {', '.join(known)}",
                key,
            )


def or_table(kind: type[Keys]) -> BeforeValidator:
    """Reads a table as ``kind``, and leaves any other value to the rest of the annotation."""

    def read(value: Any, info: ValidationInfo) -> Any:
        return kind.model_validate(value, context=info.context) if type(value) is dict else value

    return BeforeValidator(read)


def chosen_by(key: str, kinds: Mapping[str, type[Keys]], trial: type[Keys]) -> BeforeValidator:
    """Reads a table as the kind that its ``key`` names, or as a fit if it names a trial."""

    def read(value: Any, info: ValidationInfo) -> Any:
        if type(value) is not dict:
            return value
        if "trial" in value:
            return trial.model_validate(value, context=info.context)
        name = value.get(key)
        if isinstance(name, str) and name in kinds:
            return kinds[name].model_validate(value, context=info.context)
        only(value, {k: None for kind in (*kinds.values(), trial) for k in kind.model_fields})
        found = "is missing" if name is None else f"is {name!r}"
        raise mistake(f"{found}, but must be one of {', '.join(map(repr, kinds))}", key)

    return BeforeValidator(read)


def checked(
    kind: type[_Keys],
    name: str,
    document: Mapping[str, Any],
    study_format: int,
    spelling: Spelling = joined,
) -> _Keys:
    """A document as ``kind``, or an InputError with a line for each mistake.

    ``name`` is the file's, or empty for a command's flags.
    """
    try:
        return kind.model_validate(document, context={"format": study_format})
    except ValidationError as error:
        problems: dict[str, str] = {}
        for found in error.errors():
            keys, problem = _explained(found, document)
            problems.setdefault(spelling(keys), _spelled(problem, spelling))
    lines = [f"{path or 'the file':.200} {problem}" for path, problem in problems.items()]
    if not name:
        raise InputError("; ".join(lines))
    if len(lines) == 1:
        raise InputError(f"{name}: {lines[0]}")
    raise InputError("\n  ".join([f"{name} has {len(lines)} mistakes:", *lines[:_MOST_MISTAKES]]))


def _spelled(message: str, spelling: Spelling) -> str:
    return re.sub(r"`([a-z_.]+)`", lambda found: spelling(found[1].split(".")), message)


def _explained(error: Any, document: Any) -> tuple[list[Any], str]:
    keys = []
    for key in error["loc"]:  # it also names the alternatives of a union, which are not keys
        if key in (range(len(document)) if isinstance(document, list) else _names(document)):
            keys.append(key)
            document = document[key]
    if error["type"] == "missing":
        return [*keys, error["loc"][-1]], "is missing"
    if error["type"] == "mistake":
        return [*keys, *error["ctx"]["keys"]], error["ctx"]["problem"]
    if error["type"] == "value_error":
        return keys, f"is not valid: {error['ctx']['error']}"
    rule = re.sub(r"^\w+ should", "must", error["msg"]).replace(" after validation", "")
    if error["type"] in _TOML_WORDS:
        rule = f"must be {_TOML_WORDS[error['type']]}"
    return keys, f"is {error['input']!r:.60}, but {rule}"


def _names(table: Any) -> Any:
    return table if isinstance(table, Mapping) else ()
