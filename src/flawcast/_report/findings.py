"""The result of one analysis of a study, as plain data that outlives the release that made it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._report.tables import Table
from flawcast._result import FrozenDict, Result, plain
from flawcast._warnings import FlawcastWarning

if TYPE_CHECKING:
    import pandas as pd

LEVELS = {"act": "Act now", "plan": "Plan", "inform": "For review", "accept": "Within limit"}
"""The levels of a decision, the most pressing first, and their labels."""


@dataclass(frozen=True)
class Decision:
    """What is at risk, when, and what to do.

    Args:
        level: ``"act"`` where one of the study's limits is passed now, ``"plan"`` where work lies
            ahead, ``"inform"`` where there is no limit to judge by or a warning stands, or
            ``"accept"``.
        risk: What is at risk.
        when: When it is.
        action: What to do.
        measured: Whether the readings themselves call for it, whatever the model says. Such
            decisions come first.
    """

    level: str
    risk: str
    when: str
    action: str
    measured: bool = False


@dataclass(frozen=True)
class Figure:
    """A drawing and its caption."""

    caption: str
    svg: str


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Result):
    """One analysis of a study.

    Args:
        kind: Its kind, such as ``"thinning"``.
        title: Its title.
        error: Why it failed, if it did. It then has no decisions.
        seed: The seed of its random numbers.
        decisions: What is at risk, when, and what to do.
        warnings: Every warning about its data and its fit.
        headline: The few numbers by which studies are compared, in the study's units.
        findings: Further sentences for the report.
        assumptions: What it assumes, by subject.
        sources: The reader's account of each file.
        details: The ``to_dict()`` of each model's result.
    """

    kind: str
    title: str
    error: str | None = None
    seed: int
    decisions: tuple[Decision, ...] = ()
    warnings: tuple[FlawcastWarning, ...] = ()
    headline: Mapping[str, float | None] = field(default_factory=dict)
    findings: tuple[str, ...] = ()
    assumptions: Mapping[str, str] = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    _tables: Mapping[str, Table] = field(default_factory=dict)
    _figures: tuple[Figure, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(value) for name, value in vars(self).items()})

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return tuple(self._tables)

    def table(self, name: str | None = None) -> "pd.DataFrame":
        """One of the analysis's tables.

        Args:
            name: One of `tables`. By default it is the main one.

        Returns:
            The whole table, in the study's units.
        """
        if self.error is not None:
            raise InputError(f"{self.title} failed, so it has no tables: {self.error}")
        name = self.tables[0] if name is None else _checks.choice("name", name, self._tables)
        return self._tables[name].to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The analysis without its figures.

        Returns:
            Plain data that is valid strict JSON.
        """
        data = {name: getattr(self, name) for name in _public()}
        data["decisions"] = [asdict(decision) for decision in self.decisions]
        tables = {name: table.to_dict() for name, table in self._tables.items()}
        return plain(data) | {"tables": tables}

    @classmethod
    def _from_dict(cls, data: Mapping[str, Any]) -> "Analysis":
        values = {name: data[name] for name in _public()}
        values["decisions"] = [
            Decision(
                each["level"],
                each["risk"],
                each["when"],
                each["action"],
                each.get("measured", False),
            )
            for each in data["decisions"]
        ]
        values["warnings"] = [_warning(each) for each in data["warnings"]]
        tables = {name: Table.from_dict(table) for name, table in data["tables"].items()}
        return cls(**values, _tables=tables)

    def _lines(self) -> list[str]:
        if self.error is not None:
            return [f"FAILED: {self.title}: {self.error}"]
        return [line for decision in self.decisions for line in self._stated(decision)]

    def _stated(self, decision: Decision) -> list[str]:
        sentences = (decision.risk, decision.when, decision.action)
        return [f"{LEVELS[decision.level]}: {self.title}", *(f"  {x}" for x in sentences if x)]


def frozen(value: Any) -> Any:
    """Plain data that cannot be changed."""
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def _public() -> list[str]:
    return [item.name for item in fields(Analysis) if not item.name.startswith("_")]


def _warning(data: Mapping[str, str]) -> FlawcastWarning:
    kinds = {kind.__name__: kind for kind in FlawcastWarning.__subclasses__()}
    return kinds.get(data["category"], FlawcastWarning)(data["message"])
