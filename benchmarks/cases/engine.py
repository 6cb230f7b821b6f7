"""Real logs against the first release, and memory under a giant component."""

from benchmarks.measure import Cost, check, check_at_least, data, floor, measure, release, tmotif


def against_release(*arguments: object, faster: float, megabytes: int, rounds: int = 3) -> Cost:
    now, then = measure(
        {"tmotif": tmotif(*arguments), "the first release": release(*arguments)}, rounds, rounds > 1
    ).values()
    check_at_least("times as fast as the first release", then.seconds / now.seconds, faster)
    check("peak MB", now.megabytes, megabytes)
    return now


def _plain(name: str, rounds: int) -> None:
    run = ("enumerate", data(name), "--dt", 600)
    commands = {"tmotif": tmotif(*run), "the first release": release(*run), f"pyarrow reads {name}": floor(data(name))}
    now, then, reading = measure(commands, rounds, warm_up=rounds > 1).values()
    check("time / reading", now.seconds / reading.seconds, 2)
    check_at_least("times as fast as the first release", then.seconds / now.seconds, 1.4)
    check("peak MB", now.megabytes, 400)


def main() -> None:
    _plain("calls-20M.parquet", 9)


def scale() -> None:
    _plain("calls-320M.parquet", 2)


def ended() -> None:
    against_release("enumerate", data("ended-20M.parquet"), "--dt", 600, faster=3, megabytes=600)


def mutual() -> None:
    against_release("enumerate", data("calls-20M.parquet"), "--dt", 600, "--mutual", faster=2, megabytes=1000)


def per_node() -> None:
    for name, rounds in (("calls-2M.parquet", 3), ("calls-20M.parquet", 1)):
        run = ("enumerate", data(name), "--dt", 600, "--per-node", data(name).with_name("per-node.parquet"))
        against_release(*run, faster=2.5, megabytes=1000, rounds=rounds)


def prepare() -> None:
    path = data("calls-20M.parquet")
    against_release("prepare", path, "-o", path.with_name("prepared.parquet"), faster=1.5, megabytes=600)


def hashes() -> None:
    against_release("enumerate", data("hashed-20M.parquet"), "--dt", 600, faster=1.4, megabytes=500)


def giant() -> None:
    """One service number in 0.2 % of the calls joins most events of a day's window."""
    runs = [("enumerate", data(f"service-{size}.parquet"), "--dt", "1d") for size in ("20M", "60M")]
    (short,) = measure({"tmotif, 20 M": tmotif(*runs[0])}, 1).values()
    long = against_release(*runs[1], faster=1, megabytes=1200, rounds=1)
    check("peak at 60 M / peak at 20 M", long.megabytes / short.megabytes, 1.15)
    measure({"maximal, 60 M": tmotif("maximal", *runs[1][1:])}, 1, warm_up=False)


CASES = [main, scale, ended, mutual, per_node, prepare, hashes, giant]
