"""Which references to make."""

from dataclasses import dataclass

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import NUMBER, WHOLE, Group, Value, one_of, option, several

_SHUFFLING = "Shuffling"


def _parse_biases(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted(set(map(int, text.split(",")))))
    except ValueError:
        raise UsageError(f"{text!r} is not a list of whole numbers such as 1,2,4") from None


_BIASES = Value("M[,...]", _parse_biases, lambda value: tuple(sorted(set(several(value)))))


@dataclass(frozen=True)
class Shuffling(Group):
    runs: int = option(WHOLE, "How many references to make; put {run} in -o.", default=1, least=1)
    model: str = option(one_of("times", "node-types", "event-types"), "What to shuffle.", _SHUFFLING, "times")
    bias: tuple[int, ...] = option(
        _BIASES, "Candidates for each switch; more gives more motifs.", _SHUFFLING, (1,), shown="1"
    )
    switches: float = option(NUMBER, "Accepted switches for each event.", _SHUFFLING, 5)
    seed: int | None = option(
        Value("S", int), "Makes the result repeatable.", _SHUFFLING, shown="drawn and reported", least=0
    )

    def _check(self) -> None:
        if not self.bias or not all(isinstance(bias, int) and 1 <= bias <= 4096 for bias in self.bias):
            raise UsageError("--bias must be a whole number from 1 to 4096")
        if not 0 < self.switches <= 1e6:
            raise UsageError("--switches must be above 0 and at most a million")
        if self.model != "times" and self.bias != (1,):
            raise UsageError("--bias applies only to --model times")


def compares_events(shuffles: int | None, model: str | None) -> bool:
    """Whether `compare` is to read events and make its own references, and not to read tables."""
    return shuffles is not None
