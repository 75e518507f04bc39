"""The usual names of the columns in a list of pits or a pipeline tally."""

from flawcast.io._table.headers import UNIT, Role

_ID = "id name"
_OF_DEPTH = "pit wall metal measured reported peak max flaw defect indication corrosion through"
_OF_FLAW = "pit flaw defect feature anomaly indication metal loss"

DEPTH = Role(
    "depth",
    f"depth | {_OF_DEPTH} feature anomaly relative loss nominal thickness d",
    f"loss penetration tw twd | {_OF_DEPTH} thickness",
    "% fraction d size reading measurement | pit",
)
WALL = Role("wall", "wall thickness nominal | tube pipe t local")
OUTAGE = Role(
    "outage",
    f"outage campaign | {_ID} date years inspection",
    "inspection date years run efpy | id",
    is_text=True,
)
OTHER_OUTAGE = Role(
    "outage",
    f"date years rfo eoc cycles season refueling refuelling shutdown turnaround | {_ID} "
    "inspection test run ili measured measurement reading acquisition outage",
    is_text=True,
    unitless=True,
)
"""Columns that are outages only if they hold more than one."""
TUBE = Role("tube", f"tube | {_ID}", is_text=True)
ROW = Role("tube", "row r | id tube", is_text=True, unitless=True)
COLUMN = Role("tube", "column c line | id tube", is_text=True, unitless=True)
PARENT = Role(
    "tube",
    f"sg generator unit bundle exchanger hx boiler condenser pass leg section zone quadrant bank "
    f"waterbox side | {_ID} steam heat",
    is_text=True,
)
"""What holds tubes. Their names may start again in each."""
PIT = Role("pit", f"pit indication flaw defect anomaly | {_ID}", is_text=True)
LOCATION = Role(
    "location",
    "elevation elev location support height position offset distance | axial from tubesheet "
    f"tube {_OF_FLAW}",
    "in",
)
"""Where a pit lies along its tube."""
COUNT = Role("count", "count frequency quantity qty pits | id pit")
FEATURE = Role(
    "feature",
    f"type feature event description identification class anomaly ind call kind | id code damage "
    f"{_OF_FLAW}",
)
REPAIRED = Role("repaired", "plugged plug repaired repair | tube date years n outage")
LENGTH = Role("length", f"length len l | axial {_OF_FLAW} max measured reported")
JOINT = Role(
    "joint",
    "joint jt | id pipe",
    "weld | id girth upstream us reference",
    is_text=True,
    unitless=True,
)
DISTANCE = Role(
    "distance",
    "weld relative rel upstream us | distance dist to from girth ft feet position offset",
)
ODOMETER = Role(
    "odometer", "log odometer chainage absolute abs distance dist | wheel count ft feet"
)
CLOCK = Role(
    "clock",
    "clock orientation circumferential angle | position hours hh min deg degrees peak centre",
)

ALL = (
    DEPTH,
    WALL,
    OUTAGE,
    TUBE,
    ROW,
    COLUMN,
    PIT,
    COUNT,
    FEATURE,
    UNIT,
    REPAIRED,
    LENGTH,
    JOINT,
    DISTANCE,
    ODOMETER,
    CLOCK,
)
