"""The Jinja environment: the shipped templates, with a workspace's own in front of them.

Templates see results as their JSON, which is what the manual promises to those who write them.
"""

import inspect
import re
from collections.abc import Callable
from functools import cache, lru_cache
from types import ModuleType
from typing import Any

from jinja2 import (
    ChoiceLoader,
    DictLoader,
    Environment,
    PackageLoader,
    StrictUndefined,
    TemplateError,
    TemplateSyntaxError,
    select_autoescape,
)
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup, escape
from pydantic import ValidationError, validate_call

from navproof.results.base import Result
from reports import bars, wording
from reports.formats import FILTERS
from reports.style import SECTIONS, RenderError, Style


class _Helpers:
    """A module as templates see it: its functions take JSON in place of results."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        found = getattr(self._module, name)
        return _taking_json(found) if inspect.isfunction(found) else found


@cache
def _taking_json(function: Callable[..., object]) -> Callable[..., object]:
    checked = validate_call(function)
    return lambda *given, **named: checked(
        *(v._result if isinstance(v, _Json) else v for v in given), **named
    )


class _Json(dict[str, Any]):
    """The JSON of a result, which spares the helpers from reading it back."""

    def __init__(self, result: Result, shown: dict[str, Any]) -> None:
        parts = {k: _Json(v, shown[k]) for k, v in result if isinstance(v, Result) and k in shown}
        super().__init__(shown | parts)
        self._result = result


def _linked(text: str) -> Markup:
    """With the address of a review page, which ends a line, as a link."""
    if not (
        found := re.fullmatch(r"(?s)(.* |)(https?://[^/\s]+/(|(?:funds|held|sign-in)/\S+))", text)
    ):
        return escape(text)
    return Markup('{}<a href="{}">{}</a>').format(found[1], found[2], found[2])


@lru_cache(maxsize=4)
def _environment(own: tuple[tuple[str, str], ...]) -> Environment:
    environment = SandboxedEnvironment(
        loader=ChoiceLoader([DictLoader(dict(own)), PackageLoader("templates", ".")]),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
    )
    environment.filters.update(FILTERS, linked=_linked)
    environment.globals.update(wording=_Helpers(wording), bars=_Helpers(bars))
    return environment


def compile_sections(style: Style) -> None:
    environment = _environment(tuple(sorted(style.templates.items())))
    for name in SECTIONS:
        environment.get_template(f"sections/{name}.html")


def fill(template: str, style: Style, **context: Any) -> str:
    environment = _environment(tuple(sorted(style.templates.items())))
    shown = {k: _Json(v, v.to_dict()) if isinstance(v, Result) else v for k, v in context.items()}
    try:
        return environment.get_template(template).render(style=style, **shown)
    except TemplateSyntaxError as error:
        raise RenderError(f"templates/{error.name}, line {error.lineno}: {error.message}") from None
    except (TemplateError, ValidationError) as error:
        own = f" This workspace overrides {', '.join(style.templates)}." if style.templates else ""
        raise RenderError(f"The template {template} cannot be filled: {error}.{own}") from None
