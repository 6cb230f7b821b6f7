"""Which references to compare with."""

from dataclasses import dataclass

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import NUMBER, SPAN, SWITCH, WHOLE, Group, Value, flag, one_of, option, several
from tmotif_cli.options.spans import SPAN_UNITS

LINK_WEIGHTS = "link-weights"
"""The model that is computed, where the others are drawn from."""
MOST_RUNS = 1_000_000

_SAMPLING = ("runs", "seed")
_OWN_OPTIONS = {
    "times": (*_SAMPLING, "bias", "switches"),
    "permutation": _SAMPLING,
    "link-shift": (*_SAMPLING, "shift_step"),
    "link-gaps": _SAMPLING,
    # These two accept, and ignore, --switches and --bias 1.
    "node-types": (*_SAMPLING, "bias", "switches", "match_activity"),
    "event-types": (*_SAMPLING, "bias", "switches"),
    LINK_WEIGHTS: ("weight_bins",),
}
SAMPLED_MODELS = tuple(model for model in _OWN_OPTIONS if model != LINK_WEIGHTS)
WITHOUT_BURSTS = ("times", "permutation")
RETIMING_LINKS = ("link-shift", "link-gaps")
"""The models that give each link other times, and so lose some of the rhythm that links share."""

_SHUFFLING = "Shuffling"


def _parse_biases(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted(set(map(int, text.split(",")))))
    except ValueError:
        raise UsageError(f"{text!r} is not a list of whole numbers such as 1,2,4") from None


_BIASES = Value("M[,...]", _parse_biases, lambda value: tuple(sorted(set(several(value)))))


@dataclass(frozen=True)
class Shuffling(Group):
    """An option that only some models have is None, or False, unless it was given."""

    runs: int | None = option(WHOLE, "How many references to make; put {run} in -o.", shown="1", least=1)
    model: str = option(one_of(*_OWN_OPTIONS), "What is random in a reference.", _SHUFFLING, "times")
    bias: tuple[int, ...] | None = option(
        _BIASES, "Candidates for each switch; more gives more motifs.", _SHUFFLING, shown="1"
    )
    switches: float | None = option(NUMBER, "Accepted switches for each event.", _SHUFFLING, shown="5")
    shift_step: int | None = option(SPAN, "link-shift moves links by multiples of this.", _SHUFFLING, shown="1d")
    match_activity: bool = option(SWITCH, "node-types exchanges types only between equally busy nodes.", _SHUFFLING)
    weight_bins: str | None = option(
        one_of("exact", "log2"), "Which weights link-weights takes as equal.", _SHUFFLING, shown="exact"
    )
    seed: int | None = option(
        Value("S", int), "Makes the result repeatable.", _SHUFFLING, shown="drawn and reported", least=0
    )

    @property
    def run_count(self) -> int:
        return self.runs or 1

    @property
    def biases(self) -> tuple[int, ...]:
        return (1,) if self.bias is None else self.bias

    @property
    def switches_per_event(self) -> float:
        return 5 if self.switches is None else self.switches

    @property
    def step(self) -> int:
        return SPAN_UNITS["d"] if self.shift_step is None else self.shift_step

    def _check(self) -> None:
        self._refuse_other_models_options()
        if not self.biases or not all(isinstance(bias, int) and 1 <= bias <= 4096 for bias in self.biases):
            raise UsageError("--bias must be a whole number from 1 to 4096")
        if not 0 < self.switches_per_event <= 1e6:
            raise UsageError("--switches must be above 0 and at most a million")
        if not self.step:
            raise UsageError("--shift-step must be above 0")
        if self.model != "times" and self.biases != (1,):
            raise UsageError("--bias applies only to --model times")
        if (references := self.run_count * len(self.biases)) > MOST_RUNS:
            raise UsageError(
                f"{references:,} references are over the limit of {MOST_RUNS:,}; give a smaller --shuffles or --runs"
            )

    def _refuse_other_models_options(self) -> None:
        for name in self.options():
            given = getattr(self, name)
            if given is None or given is False or name in ("model", *_OWN_OPTIONS[self.model]):
                continue
            if name in _SAMPLING:
                named = "--shuffles" if name == "runs" else flag(name)
                raise UsageError(f"--model {LINK_WEIGHTS} is computed by compare, and not sampled; leave out {named}")
            owner = next(model for model, own in _OWN_OPTIONS.items() if name in own)
            raise UsageError(f"{flag(name)} applies only to --model {owner}, not to {self.model}; leave it out")


def compares_events(shuffles: int | None, model: str | None) -> bool:
    """Whether `compare` is to read events and make its own references, and not to read tables."""
    return shuffles is not None or model == LINK_WEIGHTS
