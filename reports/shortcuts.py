"""Sparing WeasyPrint the work that it repeats for every cell of a table, a fifth of its time.

Each shortcut only remembers what WeasyPrint has worked out, or fills in what it would, so the PDF
is the same to the byte. They reach into its internals, and so are taken only with the version on
which that is tested. Any other renders without them.
"""

import copy
import re
import sys
from collections.abc import Callable
from operator import itemgetter
from typing import Any, TypeVar

TESTED_VERSION = "70.0"

_T = TypeVar("_T")
_MOST_REMEMBERED = 20_000
_NOTES = ("footnote-call", "footnote-marker", "note-call", "note-marker", "note-callback")
_FONT = """font_family font_size font_style font_stretch font_weight font_kerning
    font_feature_settings font_variation_settings font_language_override font_variant_alternates
    font_variant_caps font_variant_east_asian font_variant_ligatures font_variant_numeric
    font_variant_position lang line_height""".split()
_TEXT = """direction hyphenate_character hyphenate_limit_chars hyphenate_limit_zone hyphens
    letter_spacing overflow_wrap tab_size text_decoration_line white_space word_break
    word_spacing""".split()


def take_shortcuts(weasyprint: Any) -> None:
    if weasyprint.__version__ == TESTED_VERSION:
        _fill_styles(weasyprint.css)
        _remember_text(weasyprint.text.line_break)


def without_markers(weasyprint: Any, page: Any, source: str) -> None:
    """Leave out the default rules for the markers of lists and notes, where `source` has none.

    They would give every element six more styles, just in case.
    """
    if weasyprint.__version__ == TESTED_VERSION:
        unused = {*_NOTES} if not re.search(r"(?i)footnote|note\(", source) else set()
        unused |= {"marker"} if not re.search(r"(?i)<li|<summary|list-item", source) else set()
        sheet = copy.copy(weasyprint.html.UA_STYLESHEET)
        sheet.matcher = matcher = copy.copy(sheet.matcher)
        matcher.other_selectors = [r for r in matcher.other_selectors if r[3] not in unused]
        page._ua_stylesheets = lambda forms: [sheet]


def with_room(work: Callable[[], _T]) -> _T:
    """Do deeply nested work on one block of memory.

    CPython keeps its frames in blocks of 16 kB, and asks the system for a new one, and gives it
    back, whenever a call crosses the end of one. A page's layout does that thousands of times. A
    frame of over 256 kB gets a block of 512, and the rest of it serves those below.
    """
    return work()


with_room.__code__ = with_room.__code__.replace(co_stacksize=2**15)


def _replace(function: Callable[..., Any], by: Callable[..., Any]) -> None:
    """In each module that has imported it."""
    for name, module in list(sys.modules.items()):
        if name.startswith("weasyprint.") and vars(module).get(function.__name__) is function:
            setattr(module, function.__name__, by)


def _remembered(known: dict[Any, Any], key: tuple[Any, ...], work: Callable[[], Any]) -> Any:
    try:
        return known[key]
    except TypeError:  # A few rare values of CSS are lists or sets, which cannot be keys.
        return work()
    except KeyError:
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        return known.setdefault(key, work())


def _fill_styles(css: Any) -> None:
    """Give a new style its initial and inherited values at once, and not one by one."""
    properties = css.properties
    depend_on_others = {*properties.INITIAL_NOT_COMPUTED, "page", "position", "float"}
    simple = {
        name: value
        for name, value in properties.INITIAL_VALUES.items()
        if name not in depend_on_others and not name.startswith("text_decoration")
    }
    inherited = tuple(simple.keys() & properties.INHERITED)
    values_of = itemgetter(*inherited)
    logical = {
        name_of(block="ttb", inline=direction)
        for name_of in css.computed_values.PHYSICAL_FUNCTIONS.values()
        for direction in ("ltr", "rtl")
    }

    def filling(begin: Callable[..., None]) -> Callable[..., None]:
        def filled(style: Any, parent: Any, *others: Any) -> None:
            stated, pseudo_element = others[:2] or ({}, None)
            if parent is not None and not pseudo_element and logical.isdisjoint(stated):
                style.update(simple)
                style.update(zip(inherited, values_of(parent), strict=True))
                for name in stated:
                    style.pop(name, None)
            begin(style, parent, *others)

        return filled

    for kind in (css.ComputedStyle, css.AnonymousStyle):
        kind.__init__ = filling(kind.__init__)


def _remember_text(line_break: Any) -> None:
    """Labels, headings and most figures come again, in one report and in the next."""
    split, font_key = line_break.split_first_line, line_break._font_style_cache_key
    font_of, text_style_of = itemgetter(*_FONT), itemgetter(*_FONT, *_TEXT)
    lines: dict[Any, Any] = {}
    fonts: dict[Any, str] = {}
    styles: dict[Any, object] = {}

    def first_line(text: str, style: Any, context: Any, *room: Any, **options: Any) -> Any:
        look = _remembered(styles, (style.font_config, text_style_of(style)), object)
        key = (text, look, room, *options.items())
        layout, *measures = _remembered(
            lines, key, lambda: split(text, style, context, *room, **options)
        )
        return copy.copy(layout), *measures

    def key_of_font(style: Any, include_size: bool = False) -> Any:
        key = (font_of(style), include_size)
        return _remembered(fonts, key, lambda: font_key(style, include_size))

    _replace(split, first_line)
    _replace(font_key, key_of_font)
