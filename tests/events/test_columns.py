"""Column names, headerless files and layouts."""

import pyarrow as pa
import pytest
from reading import BODY, CSV, EVENTS, T, read, refusal


@pytest.mark.parametrize(
    "header",
    [
        "Start Time,Caller,Callee,Duration",
        "TIMESTAMP,FROM,TO,DUR",
        "calldate,src,dst,billsec",
        "datetime,sender,recipient,Duration.seconds.",
        "start,Calling Number,Called Number,Call Duration (s)",
        "call_start,A Party,B-Party,duration_sec",
        "ts,caller_id,recipient_id,call_duration",
        "time,msisdn,other_party,duration",
        "start_time,a_number,b_number,duration",
        "time,FromNodeId,ToNodeId,duration",
        "time,from_user_id,to_user_id,duration",
        "time,A Party Number,B Party Number,duration",
        "time,caller,dialed_number,duration",
        "ts_utc,calling_msisdn,called_msisdn,duration",
        " time , source , target , duration ",
        "created_at,from,to,duration",
    ],
)
def test_usual_names(header):
    assert read(header + "\n" + BODY).events == EVENTS


def test_summary_names_the_columns_and_a_missing_duration():
    (line,) = read("Start,From,To\n1,a,b\n").summary.readings()
    assert "time=Start, source=From, target=To" in line
    assert "durations: no column found" in line


def test_chosen_columns_by_name_or_number():
    text = "wann,wer,wen,wie lange\n" + BODY
    assert read(text, time="WANN", source="wer", target="3", duration="Wie_Lange").events == EVENTS
    assert read(text, columns="time,source,target,duration").events == EVENTS
    assert read(BODY, time="1", source="2", target="3", duration="4").events == EVENTS
    assert read(CSV, source="callee", target="caller").pairs == [(b, a) for _, a, b, _ in EVENTS]


def test_missing_column_lists_those_found():
    message = refusal("time,caller,wen\n1,a,b\n")
    assert "no target column among 'time', 'caller', 'wen'" in message
    assert "give --source caller --target wen" in message
    assert "no column 'x' for --duration among 'time'" in refusal(CSV, duration="x")
    assert "among 'a', 'when'" in refusal(pa.table({"a": [1], "when": [2]}))


@pytest.mark.parametrize(
    ("header", "remedy"),
    [
        ("time,caller,caller_id,callee", "--source"),
        ("time,time,caller,callee", "--time"),
        ("time,msisdn,other_party,direction", "direction"),
    ],
)
def test_ambiguous_columns(header, remedy):
    assert remedy in refusal(header + "\n1,2,3,4\n")


def test_second_pair_of_parties_gets_a_warning():
    result = read("time,from,to,caller,callee\n1,a,b,c,d\n")
    assert result.pairs == [("c", "d")]
    assert "took 'caller' as the source, not 'from'" in result.warnings


def test_three_headerless_columns():
    assert read("a,b,5\nb,c,7\n").events == [(5, "a", "b", 0), (7, "b", "c", 0)]
    assert read("a,b,5,\n").events == read("Report,,\na,b,5\n").events == [(5, "a", "b", 0)]
    assert read(f"1 2 {T}\n").events == [(T, "1", "2", 0)]
    assert read("1;2;3,5\n2;1;4,5\n").starts == [3.5, 4.5]
    assert read("a,b,2024-03-13 14:25:01\n").starts == [T]
    assert read("Calls in 2024\n\na,b,5\nb,c,7\n").starts == [5, 7]


@pytest.mark.parametrize(
    "text",
    [
        f"{T} 1 2\n{T + 20} 2 3\n",
        "2024-03-13 14:25:01,1,2\n",
        "5,a,b\n6,b,c\n",
        "".join(f"{20 * at} {1100 + at % 7} {1101 + at % 5}\n" for at in range(30)),
        "20 1100 1101\n40 1101 1102\n60 1102 1100\n80 1100 1101\n",
        BODY,
    ],
)
def test_other_headerless_files_need_columns(text):
    assert "--columns" in refusal(text)


def test_columns_option():
    assert read("x,5,2,a,b\n", columns="_,time,duration,source,target").events == [(5, "a", "b", 2)]
    assert read("a b 2024-03-13 14:25:01\n", columns="source,target,date,time").starts == [T]
    assert "must include" in refusal(BODY, columns="time,source")
    assert "has 4 columns, but --columns needs 5" in refusal(BODY, columns="_,_,time,source,target")


ASTERISK = (
    '"","11","22","from-internal","""Doe, J"" <11>","Local/11@x-01;2","SIP/22-02","Dial","SIP/22,30,tT",'
    '"2024-03-13 14:25:01","2024-03-13 14:25:09","2024-03-13 14:27:02",121,113,"ANSWERED","DOCUMENTATION"'
)
FREESWITCH = (
    '"Doe, J","11","22","default","2024-03-13 14:25:01","2024-03-13 14:25:09","2024-03-13 14:27:02",'
    '"121","113","NORMAL_CLEARING","a1-b2","","","PCMU","PCMU"'
)
CUCM = (
    '"cdrRecordType","dateTimeOrigination","callingPartyNumber","originalCalledPartyNumber",'
    '"finalCalledPartyNumber","dateTimeConnect","dateTimeDisconnect","duration"\n'
    "INTEGER,INTEGER,VARCHAR(50),VARCHAR(50),VARCHAR(50),INTEGER,INTEGER,INTEGER\n"
    f'1,{T},"11","99","22",{T + 8},{T + 121},113\n'
)


@pytest.mark.parametrize(
    ("layout", "text", "duration"),
    [
        ("snap", f"11 22 {T}\n", 0),
        ("snap", f"# SRC DST UNIXTS\n11\t22\t{T}\n", 0),
        ("tmfinder", f"{T} 121 11 22\n", 121),
        ("tmfinder", f"{T} 121 11 22 1\n", 121),
        ("konect", f"% asym positive\n% 1 2 2\n11 22 1 {T}\n", 0),
        ("konect", f"% asym positive\n11 22  1\t{T}\n", 0),
        ("sociopatterns", f"{T} 11 22\n", 0),
        ("sociopatterns", f"{T}\t11\t22\tMP*1\t2BIO3\n", 0),
        ("asterisk", ASTERISK + "\n", 121),
        ("asterisk", ASTERISK + ',"1710339901.7",""\n', 121),
        ("freeswitch", FREESWITCH + "\n", 121),
        ("cucm", CUCM, 121),
    ],
)
def test_layouts(layout, text, duration):
    assert read(text, layout=layout).events == [(T, "11", "22", duration)]
    assert read(text * 12, layout=layout, no_merge=True).events == [(T, "11", "22", duration)] * 12


def test_event_types():
    assert read("1 0 a b 7\n", layout="tmfinder", event_type="type").types == ["7"]
    assert read("time,from,to,Kind\n1,a,b, sms\n2,a,b,\n", event_type="kind").types == ["sms", ""]
    assert read("1,a,b,sms\n", columns="time, source, target, type", event_type="type").types == ["sms"]
