import pytest


@pytest.fixture
def space(space):
    """Reports are cut to one line here, which is quicker and is all that these tests read."""
    (space.root / "templates").mkdir()
    (space.root / "templates/manager.html").write_text(
        "<p>{{ report.fund }} {{ report.report_id }} {{ report.as_of }} {{ report.changes|join "
        "}}</p>"
    )
    (space.root / "templates/compliance.html").write_text("<p>{{ report.report_id }}</p>")
    return space
