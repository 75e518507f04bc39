"""The options of the reader of wall readings, checked."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Request:
    """What the user said about the readings. See ``read_readings``."""

    wall: float | None
    quantity: str | None
    grid: str | None
    in_service: Any
    day_first: bool | None
    time_unit: str | None
    survey_dates: list[Any]
    survey_ages: list[float]

    @property
    def dates_a_survey(self) -> bool:
        """Whether the user gave the time of a survey that the file does not date."""
        return bool(self.survey_dates or self.survey_ages)
