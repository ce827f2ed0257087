"""The options of `pytest validation/`, and the choice of checks that they make."""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from validation.session import Session

_HERE = Path(__file__).parent
_SESSION = pytest.StashKey["Session"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("validation").addoption
    add("--full", action="store_true", help="add the full tier, with every number of the paper")
    add("--seed", type=int, default=1, help="the base seed of every run and of the random problems")
    add("--cases", type=Path, action="append", default=[], metavar="PATH", help="judge these files alone")
    add("--engine", metavar="COMMAND", help="judge an outside program instead of socqmc")
    add("--report", type=Path, metavar="DIR", help="write report.json and report.html there")
    add("--patience", type=float, default=1800.0, metavar="SECONDS", help="fail a run that takes longer")


def pytest_configure(config: pytest.Config) -> None:
    from validation.session import Session

    config.addinivalue_line("markers", "full: runs only with --full")
    if config.getoption("seed") < 0 or not config.getoption("patience") > 0:
        raise pytest.UsageError("--seed may not be negative, and --patience must be positive.")
    if config.getoption("engine") is not None and not config.getoption("engine").strip():
        raise pytest.UsageError("--engine is empty. Give the command of the program to judge.")
    if folder := config.getoption("report"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise pytest.UsageError(f"--report needs a folder: {error}") from None
    config.stash[_SESSION] = Session(config)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    from validation.case_files import CaseError
    from validation.ladder import ladders_of

    if not {"case", "ladder"} & set(metafunc.fixturenames):
        return
    try:
        cases = metafunc.config.stash[_SESSION].cases
    except CaseError as error:
        raise pytest.Collector.CollectError(str(error)) from None
    if not cases:
        raise pytest.Collector.CollectError("No case is in the quick tier. Add --full.")
    for name, values in (("case", [each for each in cases if each.sources]), ("ladder", ladders_of(cases))):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, values, ids=lambda each: each.name)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    session = config.stash[_SESSION]

    def wanted(item: pytest.Item) -> bool:
        if _HERE not in item.path.parents:
            return True
        if item.path.name == "test_cases.py":
            # With nothing to be parametrised by, pytest would show a skipped test.
            return not item.get_closest_marker("skip")
        return not (
            session.command or session.own_cases or (item.get_closest_marker("full") and not session.full)
        )

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, Any]:
    report = yield
    session = item.config.stash[_SESSION]
    if report.when == "call" or not report.passed:
        check = session.check(item.nodeid)
        check.status = report.outcome
        check.message = report.longrepr[2] if report.skipped else report.longreprtext
    if report.failed:
        report.sections.append((f"repeat with base seed {session.seed}", session.command_for(item.nodeid)))
    return report


def pytest_sessionfinish(session: pytest.Session) -> None:
    own = session.config.stash[_SESSION]
    if own.checks and all(check.status == "skipped" for check in own.checks.values()):
        print("\nThe engine declined every problem, so nothing was judged.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
    if own.checks and (folder := session.config.getoption("report")):
        from validation.report import write_report

        write_report(own, folder)


@pytest.fixture
def suite(request: pytest.FixtureRequest) -> Session:
    return request.config.stash[_SESSION]


@pytest.fixture
def require(request: pytest.FixtureRequest, suite: Session) -> Callable[..., None]:
    return functools.partial(suite.require, request.node.nodeid)
