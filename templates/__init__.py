"""Jinja templates and CSS. A file of the same name in a workspace's `templates/` wins."""
