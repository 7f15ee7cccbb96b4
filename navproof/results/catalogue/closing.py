"""What an edition lacks at its period's close."""

import datetime as dt

from navproof.results.catalogue.details import Details, Words


class NoClosingValue(Details):
    """`traded` is a later day of the period on which the fund's market traded, if one is known."""

    last: dt.date
    traded: dt.date | None

    def words(self) -> Words:
        missed = f"for {self.traded}, when its market traded" if self.traded else "at its close"
        return Words(f"The fund has no value {missed}, so the period's figures end on {self.last}.")


class NoClosingLevel(Details):
    benchmark: str | None
    close: dt.date

    def words(self) -> Words:
        return Words(f"The benchmark {self.benchmark} has no level for the close of {self.close}.")


class NoClosingPrices(Details):
    close: dt.date
    attributed_to: dt.date

    def words(self) -> Words:
        return Words(
            f"The prices or segments for the close of {self.close} are missing, so the attribution "
            f"ends on {self.attributed_to}, and differs from the table of returns."
        )


class FewClosingPrices(Details):
    close: dt.date

    def words(self) -> Words:
        return Words(f"Most prices for the close of {self.close} are missing.")


class PeriodFileRefused(Details):
    about: str

    def words(self) -> Words:
        return Words(f"A file with data of this period for {self.about} was refused.")
