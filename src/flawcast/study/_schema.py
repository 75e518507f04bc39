"""The top of a study file. Each kind of analysis has its own keys."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from flawcast._analyses import KINDS, package
from flawcast._analyses.keys import Count, Keys, Section, Text, Whole, mistake, nearest

FORMAT = 2


class _Top(Keys):
    format: Literal[1, 2]
    title: Text | None = None
    description: Text | None = None
    simulated: bool = False
    seed: Whole = 0
    report_rows: Count = 12

    def sections(self) -> Iterator[tuple[str, str, Section]]:
        """The kind, name and specification of each analysis, in the order in which they run."""
        for kind in KINDS:
            for name, section in getattr(self, kind).items():
                yield kind, name, section

    @classmethod
    def _check_keys(cls, table: Mapping[str, Any]) -> None:
        for kind in KINDS:
            sections = table.get(kind)
            if isinstance(sections, list) or (
                isinstance(sections, dict) and not all(type(s) is dict for s in sections.values())
            ):
                raise mistake(f"must hold a named table for each analysis: [{kind}.NAME]", kind)
        super()._check_keys(table)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not any(self.sections()):
            raise mistake(f"has no analysis; add one of {', '.join(f'[{k}.NAME]' for k in KINDS)}")
        for kind, name, section in self.sections():
            for path, other_kind, other in section.references():
                if other not in (known := getattr(self, other_kind)):
                    problem = f"is {other!r}, but there is no such {other_kind} analysis"
                    problem += f"; did you mean {nearest(other, known)!r}?" if known else ""
                    raise mistake(problem, kind, name, *path)
        return self


if TYPE_CHECKING:
    StudyKeys = _Top
else:
    _TABLES = {kind: (dict[str, package(kind).Spec], Field(default_factory=dict)) for kind in KINDS}
    StudyKeys = create_model("StudyKeys", __base__=_Top, __module__=__name__, **_TABLES)
