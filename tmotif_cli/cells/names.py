"""The usual names of columns, and the units that they state."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

# In order of preference. Each side may be followed by one of the suffixes.
_PARTIES = (
    "caller/callee caller/called calling/called caller/dialed caller/recipient caller/receiver "
    "callingparty/calledparty callingparty/finalcalledparty aparty/bparty partya/partyb callerid/destination "
    "sender/recipient sender/receiver from/to src/dst src/dest src/tgt source/target source/destination source/dest "
    "originating/terminating originator/recipient origin/destination orig/dest ani/dnis msisdn/otherparty "
    "msisdn/other usera/userb nodea/nodeb node1/node2 user1/user2 numbera/numberb msisdna/msisdnb "
    "subscriber/otherparty subscriber/correspondent msisdn/correspondent a/b u/v i/j"
)
_SUFFIXES = ["", *"id number num no nr msisdn phone phonenumber node nodeid user userid party".split()]
PAIRS = [
    ({source + suffix for suffix in _SUFFIXES}, {target + suffix for suffix in _SUFFIXES})
    for source, target in (pair.split("/") for pair in _PARTIES.split())
]
SOURCES = set().union(*(sources for sources, _ in PAIRS))
TARGETS = set().union(*(targets for _, targets in PAIRS))
_EITHER_WAY = (
    "aparty partya msisdn subscriber usera nodea node1 user1 numbera msisdna a u i other otherparty correspondent"
)
"""Names that a party may have whether it called or was called."""

_NAMES = {
    "time": "start starttime startdatetime starttimestamp startstamp startts startedat started callstart "
    "callstarttime begin begintime onset timestamp datetime dateandtime calldatetime calltimestamp calltime "
    "eventtime datetimeorigination time unixtime unixts unixtimestamp epoch ts t sentat createdat timeofday",
    "date": "startdate calldate eventdate date day",
    "duration": "duration callduration dur calldur durationofcall billsec talktime calllength seconds secs",
    "end": "end endtime enddatetime endtimestamp endstamp endts endedat ended callend callendtime stop "
    "stoptime finish terminus datetimedisconnect",
    "end_date": "enddate stopdate",
}
_UNIT_WORDS = {
    "s": "s sec secs second seconds mmss",
    "ms": "ms msec millis milliseconds",
    "us": "us usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "m": "min mins minute minutes",
    "h": "h hours",
    "": "utc local hms hhmmss iso",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_DAYS = ("d", "days", "indays")
"""A unit of times only."""


@lru_cache(maxsize=1 << 12)
def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def say_who_called(source: str, target: str) -> bool:
    names = {simplify(source), simplify(target)}
    vague = any(stem + suffix in names for stem in _EITHER_WAY.split() for suffix in _SUFFIXES)
    return simplify(source) in SOURCES and simplify(target) in TARGETS and not vague


def unit_in_name(name: str, days: bool = False) -> str | None:
    """The unit that a name such as ``duration_ms`` or ``Time (s)`` states. `days` allows those too."""
    for role in ("time", "duration", "end"):
        for stem in sorted(_NAMES[role].split(), key=len, reverse=True):
            if simplify(name).startswith(stem) and len(stem) > 1:
                if name.strip().casefold().endswith((stem[-2:] + "s", stem[-2:] + "d")):
                    return None  # "times" and "timed" are words.
                rest = simplify(name)[len(stem) :]
                return "d" if days and rest in _DAYS else _UNITS.get(rest.removeprefix("in")) or None
    return None


def times_in_days(names: Sequence[str]) -> list[int]:
    """The columns with a name such as ``Time (days)``."""
    wanted = {stem + unit for stem in _NAMES["time"].split() for unit in _DAYS}
    return [at for at, name in enumerate(names) if simplify(name) in wanted and unit_in_name(name, days=True)]


@cache
def _ranks(role: str) -> dict[str, int]:
    """Each usual name for a role, bare or with a unit, and its place in the order of preference."""
    units = ["", *_UNITS, *("in" + unit for unit in _UNITS)]
    stems = list(enumerate(_NAMES[role].split()))
    return {stem + unit: rank for rank, stem in reversed(stems) for unit in (units if len(stem) > 1 else [""])}


def named(names: Sequence[str], role: str) -> list[int]:
    """The columns with a usual name for the role, best first."""
    ranks = _ranks(role)
    found = [(ranks[name], at) for at, name in enumerate(map(simplify, names)) if name in ranks]
    return [at for _, at in sorted(found)]
