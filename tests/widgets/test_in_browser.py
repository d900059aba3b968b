"""The explorer in real JupyterLab, in headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from playwright.sync_api import expect, sync_playwright

from harlab.cli import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
PATIENCE_MS = 120_000
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        page.route(
            lambda url: url.startswith("http") and "//127.0.0.1" not in url, lambda r: r.abort()
        )
        yield page
        browser.close()


@pytest.fixture
def lab(tmp_path):
    """The address of the explorer's notebook in a JupyterLab that `harlab lab` has started."""
    token, homes = secrets.token_hex(8), tmp_path / "jupyter"
    server = {"ip": "127.0.0.1", "port": 0, "open_browser": False}
    config = {"ServerApp": server, "IdentityProvider": {"token": token}}
    config["LabApp"] = {"open_browser": False, "news_url": None, "extension_manager": "readonly"}
    config["LabApp"]["check_for_updates_class"] = "jupyterlab.NeverCheckForUpdate"
    no_news = (
        homes / "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    )
    no_news.parent.mkdir(parents=True)
    no_news.write_text('{"fetchNews": "false", "checkForUpdates": false}')
    (homes / "jupyter_server_config.json").write_text(json.dumps(config))
    names = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    command = [sys.executable, "-m", "harlab", "lab", tmp_path / "work"]
    with (tmp_path / "log").open("w") as log:
        process = subprocess.Popen(
            command, env=os.environ | dict.fromkeys(names, str(homes)), stderr=log
        )
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not list(homes.glob("jpserver-*-open.html")):  # written after the server's details
        assert process.poll() is None, (tmp_path / "log").read_text()
        assert time.monotonic() < deadline
        time.sleep(0.1)
    details = json.loads(next(homes.glob("jpserver-*.json")).read_text())
    yield f"{details['url']}lab/tree/explore.ipynb?token={token}"
    process.terminate()
    process.wait()


@pytest.mark.slow
def test_changing_controls_changes_the_numbers(lab, page):
    page.goto(lab)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu-item[data-command="runmenu:run-all"]').click()
    a, b = (page.locator(f".harlab-{name} .harlab-figures") for name in "AB")
    expect(b).to_contain_text("ops for 6 features")
    expect(page.get_by_alt_text("The explorer.")).to_be_hidden()

    before = a.inner_text()
    page.get_by_label("Classifier").select_option("linear")
    expect(a).not_to_have_text(before, use_inner_text=True)
    expect(a).to_contain_text("Fits")

    page.locator(".harlab-B select").select_option("By hand")
    page.locator(".harlab-B").get_by_placeholder("Search features").fill("gyro_z second_freq")
    page.locator(".harlab-B").get_by_label("gyro_z__second_frequency").click()
    expect(b).to_contain_text("ops for 7 features")
    page.locator(".harlab-explorer").get_by_role("tab", name="Features").click()
    expect(page.locator(".harlab-columns").first).to_contain_text("gyro_z__second_frequency")

    if folder := os.environ.get("HARLAB_SCREENSHOTS"):
        for tab in page.locator(".harlab-explorer").get_by_role("tab").all():
            tab.click()
            page.wait_for_timeout(1500)
            expect(page.locator(".harlab-explorer")).to_contain_text("folds of whole subjects")
            page.wait_for_timeout(500)
            page.locator(".harlab-explorer").screenshot(
                path=Path(folder, f"{tab.inner_text()}.png")
            )


@pytest.mark.slow
def test_the_tour_runs_and_its_export_has_a_picture_for_the_widget(tmp_path, page):
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    tour = nbformat.read(tmp_path / "start_here.ipynb", as_version=4)
    notebook = NotebookClient(tour, resources={"metadata": {"path": tmp_path}}).execute()
    assert (tmp_path / "c/watch.c").exists()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    (tmp_path / "tour.html").write_text(HTMLExporter().from_notebook_node(notebook)[0], "utf-8")
    page.goto((tmp_path / "tour.html").as_uri())
    expect(page.get_by_alt_text("The explorer.")).to_be_visible()
