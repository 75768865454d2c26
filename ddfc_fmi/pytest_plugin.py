"""The `ddfc_check` fixture. Pytest loads this module for every suite, so it imports little."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ddfc_fmi.regression.check_result import Check


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ddfc").addoption(
        "--ddfc-update",
        action="store_true",
        help="make the ddfc_check fixture write references instead of checking them",
    )


@pytest.fixture
def ddfc_check(request: pytest.FixtureRequest) -> Callable[..., "Check"]:
    """Run a ddfc scenario, and fail unless it matches its stored reference.

    Call it with a scenario and any keywords of `ddfc_fmi.check`. Paths to the scenario and to
    `references` start at the test's folder. With --ddfc-update, it writes the reference.
    """

    def run(scenario: str | Path, **options: Any) -> "Check":
        __tracebackhide__ = True
        from ddfc_fmi.errors import DdfcError
        from ddfc_fmi.regression.check_scenarios import check

        folder, update = request.path.parent, request.config.getoption("--ddfc-update")
        if (folder / scenario).is_file() or (
            Path(scenario).suffix and not Path(scenario).is_file()
        ):
            scenario = folder / scenario
        if options.get("references") is not None:
            options["references"] = folder / options["references"]
        if not update:
            options.pop("rows", None)
        try:
            outcome = check(scenario, update=update, **options)
            problem = "" if outcome else f"{outcome}\nTo accept a change, run pytest --ddfc-update."
        except DdfcError as error:
            problem = str(error)
        if problem:
            pytest.fail(problem, pytrace=False)
        return outcome

    return run
