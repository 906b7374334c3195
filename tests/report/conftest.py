import shutil

import networkx as nx
import pytest

import lpa_spark

_QUIET_CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="session")
def lesmis():
    return lpa_spark.copra(nx.les_miserables_graph(), v=4, seed=1)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH to open the report in")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens HTML from a file. The test fails on any console message, error, dialog or further request."""
    page, file, events = browser.new_page(), tmp_path / "report.html", []
    for event in ("console", "pageerror"):
        page.on(event, lambda what: events.append(str(what)))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: events.append(request.url))

    def open_page(html):
        file.write_text(html, encoding="utf-8")
        page.goto(file.as_uri())
        page.wait_for_selector("#search:enabled")
        return page

    yield open_page
    page.close()
    assert events == [file.as_uri()]
