"""Which of a file's sheets are read, and under which rule."""

from navproof.feeds.file_names import date_in
from navproof.feeds.profiles import Profile
from navproof.feeds.reading.column_roles import quoted_list
from navproof.feeds.reading.selecting import selected
from navproof.feeds.reading.sheet import Sheet
from navproof.feeds.reading.standards import standard_sheets
from navproof.feeds.reading.tables import same_name
from navproof.workspace.sources import FILE, OWNER_KEYS, SHEET, Source, matches, stem
from warehouse.errors import FileError, quoted


def ruled_sheets(
    sheets: list[Sheet], rule: Source, profile: Profile | None
) -> list[tuple[Sheet, Source]]:
    """The sheets to read, each with its rule, once `sql` or a standard has reshaped them."""
    fitted, fitting, others = rule, sheets, []
    if profile:
        fitted = profile.under(rule)
        fitting = chosen_sheets([sheet for sheet in sheets if profile.fits(sheet)], fitted)
        if not profile.alone:
            others = [sheet for sheet in sheets if not profile.fits(sheet)]
    if fitted.sql:
        fitting = [selected(fitting, fitted.sql)]
    elif not fitted.gives_layout:
        fitting = standard_sheets(fitting)
    return [(sheet, fitted) for sheet in fitting] + [(sheet, rule) for sheet in others]


def _placeholders(rule: Source, sheet: Sheet) -> dict[str, str | None]:
    """The owners that the rule takes from the name of the file or the sheet."""
    names = {FILE: stem(rule.match), SHEET: stem(sheet.short_name) or None}
    return {key: names[getattr(rule, key)] for key in OWNER_KEYS if getattr(rule, key) in names}


def is_wanted(sheet: Sheet, rule: Source) -> bool:
    return all(rule.wants(name) for name in _placeholders(rule, sheet).values() if name)


def for_sheet(rule: Source, sheet: Sheet) -> Source:
    update: dict[str, object] = {**_placeholders(rule, sheet)}
    if any(update.values()):
        update["only"] = None
    if rule.date == FILE:
        if (date := date_in(rule.match)) is None:
            raise FileError("its rule takes the date from its name, which has none.")
        update["date"] = date
    return rule.model_copy(update=update)


def _is_called(sheet: Sheet, pattern: str) -> bool:
    """In an archive, a sheet goes by its own name, and by that with its file's before it."""
    names = (sheet.name or "", sheet.short_name)
    return any(same_name(name, pattern) or matches(name, pattern) for name in names)


def chosen_sheets(sheets: list[Sheet], rule: Source) -> list[Sheet]:
    names = [sheet.name or "" for sheet in sheets]
    if rule.sheet is not None and any(names):
        chosen = [sheet for sheet in sheets if _is_called(sheet, rule.sheet)]
        if not chosen:
            raise FileError(
                f"there is no sheet {quoted(rule.sheet)}. There are {quoted_list(names)}."
            )
        return chosen
    chosen = [s for s in sheets if not s.hidden and any(c != "" for row in s.rows for c in row)]
    if not chosen:
        raise FileError("the file is empty.")
    return chosen
