"""Real JupyterLab, and a page of headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
PATIENCE_MS = 90_000


@pytest.fixture
def page():
    if CHROMIUM is None:
        pytest.skip("needs Chromium on the PATH")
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
    """The address of a notebook in a JupyterLab that `harlab lab` has started."""
    token, homes = secrets.token_hex(8), tmp_path / "jupyter"
    server = {"ip": "127.0.0.1", "port": 0, "open_browser": False}
    config = {"ServerApp": server, "IdentityProvider": {"token": token}}
    config["LabApp"] = {
        "open_browser": False,
        "expose_app_in_browser": True,
        "news_url": None,
        "extension_manager": "readonly",
    }
    config["LabApp"]["check_for_updates_class"] = "jupyterlab.NeverCheckForUpdate"
    config["LabApp"]["expose_app_in_browser"] = True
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
    yield lambda notebook: f"{details['url']}lab/tree/{notebook}?token={token}"
    process.terminate()
    process.wait()
