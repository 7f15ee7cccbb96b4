"""The Jinja environment: the shipped templates, with a workspace's own in front of them."""

from functools import lru_cache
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

from reports.formats import FILTERS
from reports.style import RenderError, Style


@lru_cache(maxsize=4)
def _environment(own: tuple[tuple[str, str], ...]) -> Environment:
    environment = SandboxedEnvironment(
        loader=ChoiceLoader([DictLoader(dict(own)), PackageLoader("templates", ".")]),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
    )
    environment.filters.update(FILTERS)
    return environment


def fill(template: str, style: Style, **context: Any) -> str:
    environment = _environment(tuple(sorted(style.templates.items())))
    try:
        return environment.get_template(template).render(style=style, **context)
    except TemplateSyntaxError as error:
        raise RenderError(f"templates/{error.name}, line {error.lineno}: {error.message}") from None
    except TemplateError as error:
        own = f" This workspace overrides {', '.join(style.templates)}." if style.templates else ""
        raise RenderError(f"The template {template} cannot be filled: {error}.{own}") from None
