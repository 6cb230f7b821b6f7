"""`--phone-region`: one spelling for each phone number."""

from dataclasses import dataclass
from typing import Self

import pyarrow as pa

from tmotif_cli.cells import phones
from tmotif_cli.events.rows import File, Rows


@dataclass(frozen=True)
class PhoneNumbers:
    """Respells both parties. Ids are left as integers only if nobody will see them, so +N may be coded as -N."""

    region: str

    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls(file.reading.phone_region) if file.reading.phone_region else None

    def __call__(self, rows: Rows) -> None:
        plan = phones.numbering_plan(self.region)
        if all(party.type == pa.int64() and phones.fit_integers(party) for party in rows.parties):
            rows.set_parties(*map(plan.coded, rows.parties))
        else:
            rows.parties_to_text()
            rows.set_parties(*map(plan.written, rows.parties))
