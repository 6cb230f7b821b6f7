"""The steps from rows to events, read plainly from docs/definitions.md."""

import re
from collections import Counter

import phonenumbers

DAY = 86400
INCOMING = "in incoming inbound received mt mtc smt terminating".split()
OUTGOING = "out outgoing outbound sent dialed dialled mo moc smo originating".split()


def passes(row, test):
    column, operator, rest = re.fullmatch(r"(\w+)(!=|>=|<=|=|>|<)(.*)", test).groups()
    cell = str(row[column]).strip().lower()
    if operator in ("=", "!="):
        return (cell in rest.lower().split(",")) == (operator == "=")
    if not re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return False
    number, bound = float(cell), float(rest)
    return {">": number > bound, ">=": number >= bound, "<": number < bound, "<=": number <= bound}[operator]


def is_incoming(value):
    """None if the value says neither, or both."""
    words = re.findall("[a-z]+", value.lower())
    said = {word in INCOMING for word in words if word in INCOMING + OUTGOING}
    return said.pop() if len(said) == 1 else True if not said and "missed" in words else None


def e164(node, region):
    if not re.fullmatch(r"[0-9 +()./-]+", node) or sum(map(str.isdigit, node)) < 7:
        return node
    try:
        number = phonenumbers.parse(node, region)
    except phonenumbers.NumberParseException:
        return node
    if phonenumbers.is_possible_number_with_reason(number) != phonenumbers.ValidationResult.IS_POSSIBLE:
        return node
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


def merge(events, gap):
    """Events are lists of start, end, source, target and type. A gap of None joins the legs of a call."""
    kept = []
    for start, end, *link in events:
        last = next((event for event in reversed(kept) if event[2:] == link), None)
        if last and (start == last[0] or start < last[1] if gap is None else start <= last[1] + gap):
            last[1] = max(last[1], end)
        else:
            kept.append([start, end, *link])
    return kept


def join_calls(events, rows):
    """`rows` has the number and the call id of each event's row. Also gives the row that each joined event went to."""
    kept, joined = [], []
    for event, (row, call) in zip(events, rows):
        call = "" if call is None or call == "\\N" else str(call).strip()
        same = [(other, at) for other, at, its in kept if call and its == call and event[0] - other[0] <= DAY]
        if not same or same[0][1] == row:
            kept.append((list(event), row, call))
            continue
        joined.append((row, same[0][1]))
        for other, _ in same:
            other[1] = max(other[1], event[1])
    return [event for event, _, _ in kept], joined


def events_of(rows, options, joins=None):
    """The events before overlaps are settled, and the summary's counts. `joins` gets the rows that a call id joined."""
    counts, events = Counter(rows_read=len(rows)), []
    region, origin = options.get("phone_region"), int(options.get("time_origin", 0))
    dialled = (lambda node: e164(node, region)) if region else str
    ignored = set(map(dialled, options.get("ignore_node", ())))
    since, until = int(options.get("since", -(10**9))), int(options.get("until", 10**10))
    for number, row in enumerate(rows):
        start, cell = row["time"] + origin, str(row["to"])
        targets = [cell]
        if options.get("split_targets"):
            targets = list(dict.fromkeys(filter(None, map(str.strip, re.split("[,;|]", cell)))))
        incoming = is_incoming(row["way"]) if "direction" in options else False
        if not all(passes(row, test) for test in options.get("where", ())):
            counts["filtered"] += 1
        elif incoming is None or not targets:
            counts["bad_rows"] += 1
        elif not since <= start < until and "call_id" not in options:
            counts["filtered"] += 1
        else:
            counts["split"] += len(targets) - 1
            counts["swapped"] += len(targets) * incoming
            for target in targets:
                bare = [dialled(str(row["from"])), dialled(target)][:: -1 if incoming else 1]
                nodes = [f"s:{bare[0]}", f"t:{bare[1]}"] if options.get("bipartite") else bare
                if nodes[0] == nodes[1]:
                    counts["self_calls"] += 1
                elif ignored & {*bare, *nodes}:
                    counts["ignored"] += 1
                else:
                    events.append([start, start + row["duration"], *nodes, row["kind"].strip(), number])
    events.sort(key=lambda event: event[0])
    origins = [event.pop() for event in events]
    if "call_id" in options:
        calls, joined = join_calls(events, [(number, rows[number][options["call_id"]]) for number in origins])
        events = [event for event in calls if since <= event[0] < until]
        counts.update(merged=len(joined), filtered=len(calls) - len(events))
        if joins is not None:
            joins += joined
    if options.get("mutual"):
        links = [event[2:4] for event in events]
        events = [event for event in events if event[2:4][::-1] in links]
        counts["not_mutual"] = len(links) - len(events)
    if "merge" in options:
        merged = merge(events, options["merge"] // 10**9)
        counts["merged"] += len(events) - len(merged)
        events = merged
    return events, +counts
