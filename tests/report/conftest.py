"""Studies to report on. Their names are markup, formulas and mathtext, and easy to search for."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from pednav_db import Study
from pednav_db.report import gather, write_report
from pednav_db.warehouse.opening import reading, writing
from tests.shared import shared_folder, value_made_once
from tests.support import skip_or_fail

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
HOSTILE = "=</script><img src=x onerror=window.hacked=1>{{ 7*7 }}$\\nope{$"
WITH_WALKERS = (
    *("traces", "fixes", "walks", "paths", "od_pairs", "direction_counts"),
    *("int_walker_counts", "asymmetry_tests", "walker_performance"),
)
expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def altered(demo_study, tmp_path_factory):
    """Gives a copy of the demo after some statements, without the cost of another dbt run."""

    def alter(*statements, name="altered"):
        path = tmp_path_factory.mktemp("report") / f"{name}.duckdb"
        study = Study(shutil.copyfile(demo_study.location.database.path, path))
        with writing(study.location) as db:
            for statement in statements:
                db.execute(statement)
        return study

    return alter


@pytest.fixture(scope="session")
def marked(altered):
    """The demo, in which every name from the input is HOSTILE with a SECRET or STREET mark."""
    return altered(
        *(
            f"update {table} set walker_id = '{HOSTILE}SECRET' || walker_id"
            for table in WITH_WALKERS
        ),
        f"update traces set trip = '{HOSTILE}SECRET' || trip",
        f"update sources set name = '{HOSTILE}SECRET.csv'",
        f"insert into unusable_rows values (1, 'SECRET.csv', 2, '{HOSTILE}SECRET', 'SECRET')",
        *(
            f"update {table} set name = '{HOSTILE}STREET' || edge_id || '.'"
            for table in ("edges", "street_flows")
        ),
        name="SECRET <b>$x^$",
    )


@pytest.fixture(scope="session")
def findings_of():
    def read(study, **options):
        with reading(study.location) as db:
            return gather(db, **options)

    return read


@pytest.fixture(scope="session")
def full(marked, findings_of):
    return value_made_once("findings", lambda: findings_of(marked))


@pytest.fixture(scope="session")
def full_page(full):
    """Tests share it, so they only read."""
    return value_made_once("page", lambda: write_report([full], shared_folder() / "full"))


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        skip_or_fail("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *OFFLINE])


@pytest.fixture
def visit(browser):
    """Opens a page, and at the end checks that it logged nothing and fetched nothing."""
    page, faults, own = browser.new_page(), [], ["data:", "about:"]
    page.on("request", lambda sent: sent.url.startswith(tuple(own)) or faults.append(sent.url))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))

    def open_(path, width=1280, *also):
        own.extend([path.as_uri(), *also])
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_
    assert page.evaluate("window.hacked") is None
    page.close()
    assert not faults
