"""The usual names of the columns in a file of wall readings."""

from flawcast.io._table.headers import TIME_WORDS, UNIT, Role

_ID = "id name tag code label"
_MEASURED = "measured measurement reading actual ut value wall remaining current last pipe tube"

_PARTS = "elbow fitting spool channel specimen liner item part sample segment section weld"
COMPONENT = Role(
    "component",
    f"component cml tml feeder location tube unit pipe | {_ID} inspection measurement test",
    f"{_PARTS} cml tml feeder tube | {_ID} component pipe piping fuel outlet inlet point",
    f"{_ID} serial",
    f"line circuit equipment asset vessel | {_ID}",
    f"point position spot | {_ID} inspection measurement test monitoring",
    is_text=True,
    unitless=True,
)
PARENT = Role(
    "component",
    "line circuit equipment asset vessel system plant station site loop reactor boiler panel bank "
    f"bundle sg generator exchanger train platen pendant assembly tank | {_ID} piping steam heat",
    is_text=True,
)
"""What holds components. Their names may start again in each."""
AREA = Role(
    "component",
    f"area zone section module course header pass leg unit | {_ID}",
    f"side face wall drawing iso isometric spool segment location | {_ID} furnace boiler",
    is_text=True,
    unitless=True,
)
"""What may hold components, or may only say where each reading was taken."""
ROW = Role("point", "row | id tube grid", is_text=True)
COLUMN = Role("point", "column | id tube grid", is_text=True)
KIND = Role("kind", "type kind status | reading record data value measurement thickness")
REPEAT = Role("repeat", "repeat rep replicate trial attempt reading measurement take | id")
POINT = Role(
    "point",
    "point grid position clock orientation quadrant angle cell | id measurement reading ref deg",
    is_text=True,
)
TIME = Role(
    "time",
    f"age time {TIME_WORDS} | inspection operating operation service inservice elapsed exposure "
    "total cumulative run running plant measurement reading since start install component reactor "
    "t op outage effective equivalent full power accumulated fired feeder pipe tube unit",
    "t",
    unitless=True,
)
DATE = Role(
    "date",
    "date timestamp datetime | inspection measurement measured reading taken test outage time "
    "current ut yyyy dd yy mmm on last",
    "inspection outage measured | on years",
)
THICKNESS = Role(
    "thickness",
    f"thickness wall | {_MEASURED} t",
    f"thickness wall reading measured | {_MEASURED} min mean average avg lowest",
    "reading measurement measured actual ut value remaining | current",
    "t mm in mil µm",
)
LOSS = Role(
    "loss",
    f"loss wear depth thinning wastage lost | {_MEASURED} thickness metal corrosion max total",
)
INITIAL = Role("initial", "nominal initial original | thickness wall t design pipe tube")
_LIMIT_WORDS = "min thickness wall t design code"
LIMIT = Role(
    "limit",
    "tmin limit required allowable allowed retirement retire acceptable | " + _LIMIT_WORDS,
)
MINIMUM = Role("limit", f"min | {_LIMIT_WORDS}")
"""The least wall that is allowed, or else the least that was measured."""
IN_SERVICE = Role(
    "in_service", f"inservice install startup start service built | date since on {TIME_WORDS}"
)
BASELINE_DATE = Role("in_service", "initial original nominal | date reading inspection")
POSITION = Role("point", "elevation elev el level height distance spot | id from ft feet axial")
REPLACED = Role("replaced", f"replaced | date on last age time component {TIME_WORDS} n")

ALL = (
    COMPONENT,
    PARENT,
    POINT,
    POSITION,
    ROW,
    COLUMN,
    TIME,
    DATE,
    THICKNESS,
    LOSS,
    INITIAL,
    LIMIT,
    IN_SERVICE,
    REPLACED,
    UNIT,
)
