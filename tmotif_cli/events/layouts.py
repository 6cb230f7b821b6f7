"""The known layouts: their columns, by the names in their programs' manuals, and their habits."""

from typing import NamedTuple

from tmotif_cli.options.reading import Reading


class Layout(NamedTuple):
    roles: str = ""
    """As `--columns` takes them."""
    names: str = ""
    """Every column that it may have, in order."""
    by_header: tuple[tuple[str, str], ...] = ()
    """Roles and their names, for a layout whose columns come in any order."""
    may_lack: tuple[str, ...] = ()
    """The parties that are empty in a row that is no call. Only a telephone exchange has such rows."""
    zero_time: bool = False
    """Whether a row that is no call may have a time of 0."""
    skipped_files: str | None = None
    """How the names start of the files, among its own, that hold no calls."""
    merges_legs: bool = False


LAYOUTS = {
    "snap": Layout("source,target,time", "src dst unixts"),
    "tmfinder": Layout("time,duration,source,target", "start duration from to type"),
    "konect": Layout("source,target,_,time", "from to weight timestamp"),
    "sociopatterns": Layout("time,source,target", "t i j Ci Cj"),
    "asterisk": Layout(
        "_,source,target,_,_,_,_,_,_,time,_,_,duration",
        "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end duration billsec "
        "disposition amaflags uniqueid userfield peeraccount linkedid sequence",
        may_lack=("source",),
        merges_legs=True,
    ),
    "freeswitch": Layout(
        "_,source,target,_,time,_,_,duration",
        "caller_id_name caller_id_number destination_number context start_stamp answer_stamp end_stamp duration "
        "billsec hangup_cause uuid bleg_uuid accountcode read_codec write_codec",
        may_lack=("source",),
    ),
    "cucm": Layout(
        by_header=(
            ("source", "callingPartyNumber"),
            ("target", "finalCalledPartyNumber"),
            ("time", "dateTimeOrigination"),
            ("end", "dateTimeDisconnect"),
        ),
        may_lack=("source", "target"),
        zero_time=True,
        skipped_files="cmr_",
    ),
}
KONECT_NAMES = LAYOUTS["konect"].names.split()


def layout_of(reading: Reading) -> Layout:
    return LAYOUTS.get(reading.layout or "", Layout())


def konect_words(line: str) -> list[str]:
    """The words of a first line such as `% bip positive`, or none if it is no KONECT header."""
    line = line.lstrip("\ufeff \t")
    words = line[1:].lower().split()
    return words if line.startswith("%") and words[:1] in (["sym"], ["asym"], ["bip"]) else []
