"""The funds, indices and rates that `navproof.toml` names, and other spellings of them."""

from functools import cached_property

from navproof.feeds.continuity import plain_code
from navproof.workspace.settings import Settings

_TOTAL_RETURN_ENDINGS = ("", "tr", "tri", "nr", "totalreturn")


class Names:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @cached_property
    def funds(self) -> list[str]:
        listed = (code for board in self.settings.boards.values() for code in board.funds)
        return list(dict.fromkeys([*self.settings.funds, *listed]))

    @cached_property
    def indices(self) -> list[str]:
        """Those that benchmarks are made of."""
        settings, found = self.settings, []
        for terms in (settings.defaults, *settings.funds.values()):
            for name in filter(None, (terms.benchmark, *terms.benchmark_from.values())):
                table = settings.benchmarks.get(name)
                found += list(table.blend) if table and table.blend else [name]
        return list(dict.fromkeys(found))

    @cached_property
    def rates(self) -> list[str]:
        every = (self.settings.defaults, *self.settings.funds.values())
        return list(dict.fromkeys(terms.risk_free for terms in every if terms.risk_free))

    @cached_property
    def stand_ins(self) -> set[str]:
        tables = self.settings.benchmarks.values()
        return {fund for table in tables for fund in (table.weights_of, table.levels_of) if fund}

    @cached_property
    def codes(self) -> dict[str, set[str]]:
        """By the key of a rule that gives such an owner."""
        funds = {*self.funds, *self.stand_ins}
        return {"fund": funds, "index": {*self.indices}, "series": {*self.rates}}

    @cached_property
    def _spellings(self) -> dict[str, set[tuple[str, str]]]:
        found: dict[str, set[tuple[str, str]]] = {}
        for key, codes in self.codes.items():
            for code in codes:
                spellings = [code]
                if key == "index":
                    spellings = [code + ending for ending in _TOTAL_RETURN_ENDINGS]
                elif key == "fund" and code in self.settings.funds:
                    spellings.append(self.settings.funds[code].name or code)
                for spelling in spellings:
                    found.setdefault(plain_code(spelling), set()).add((key, code))
        return found

    def meant_by(self, text: str) -> tuple[str, str] | None:
        """The key and the code of the one fund, index or rate that a text spells in its own way."""
        meant = self._spellings.get(plain_code(text), set())
        return next(iter(meant)) if len(meant) == 1 else None
