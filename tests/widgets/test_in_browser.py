"""The explorer and the browser in real JupyterLab, in headless Chromium."""

import os
import shutil
import subprocess
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from playwright.sync_api import expect
from selenium import webdriver

import harlab
from harlab._errors import collected_warnings
from harlab.cli import main
from tests.io.test_cases import SHARED

ROWS = 60_000  # twenty minutes


def command(page, name, **arguments):
    page.evaluate(
        "([name, more]) => { jupyterapp.commands.execute(name, more) }", [name, arguments]
    )


def run_all(page, address):
    page.goto(address)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    command(page, "runmenu:run-all")


def run_cell(page, number):
    page.evaluate("(k) => { jupyterapp.shell.currentWidget.content.activeCellIndex = k }", number)
    command(page, "notebook:run-cell")


def write_notebook(path, *sources):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = list(map(nbformat.v4.new_code_cell, sources))
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
    return path.name


def picture(page, name):
    if folder := os.environ.get("HARLAB_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"))


def in_every_look(page, name, check):
    for width, theme in [(800, "Dark"), (1400, "Dark"), (800, "Light"), (1400, "Light")]:
        page.set_viewport_size({"width": width, "height": 1100})
        command(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
        for _ in range(30):  # a busy machine lays the page out late
            page.wait_for_timeout(1000)
            with suppress(AssertionError):
                check(theme)
                break
        check(theme)
        picture(page, f"{name}-{width}-{theme}")


@pytest.fixture
def day(lab, tmp_path):
    """A folder of two recordings without labels."""
    (folder := tmp_path / "work/data").mkdir(parents=True)
    for seed, name in enumerate("ab"):
        values = np.random.default_rng(seed).normal([0, 0, 9.8], 0.3, (ROWS, 3)).round(2)
        times = pd.Index(np.arange(ROWS) / 50, name="time")
        pd.DataFrame(values, times, ["acc_x", "acc_y", "acc_z"]).to_csv(folder / f"{name}.csv")
    return folder


class Labelling:
    """A browser on a page, used as a person would."""

    def __init__(self, page, lab, folder, *more):
        self.page, self.folder, self.root = page, folder, page.locator(".harlab-browser")
        cells = "import harlab\nharlab.browse('data')", "import time\ntime.sleep(seconds)", *more
        page.goto(lab(write_notebook(folder.parent / "mark.ipynb", *cells)))
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
        self.open()

    def open(self):
        run_cell(self.page, 0)
        expect(self.page.locator(".is-lost")).to_have_count(0)
        expect(self.root.locator(".js-line")).to_have_count(3)

    def x_of(self, seconds):
        """By the plot's own axis, and not by the lane."""
        box = self.root.locator(".nsewdrag").first.bounding_box()
        start_s, end_s = self.root.locator(".harlab-plot").evaluate("(p) => p.layout.xaxis.range")
        return box["x"] + box["width"] * (seconds - start_s) / (end_s - start_s)

    def y_of(self, part):
        box = self.root.locator(part).first.bounding_box()
        return box["y"] + box["height"] / 2

    def name(self, text):
        self.root.get_by_label("Name of the span").fill(text)

    def drag(self, start_s, end_s):
        self.page.mouse.move(self.x_of(start_s), self.y_of(".harlab-marks"))
        self.page.mouse.down()
        self.page.mouse.move(self.x_of(end_s), self.y_of(".harlab-marks"), steps=4)
        self.page.mouse.up()

    def click(self, seconds, part=".harlab-marks"):
        self.page.mouse.click(self.x_of(seconds), self.y_of(part))

    def saved(self):
        """Each recording's spans after a save, to the nearest 10 s."""
        self.root.get_by_role("button", name="Save").click()
        expect(self.root).to_contain_text("Saved in")
        with collected_warnings():
            found = harlab.read_folder(self.folder)
        self.exact = found[0].spans
        return [r.spans.round(-1).to_numpy().tolist() for r in found]


@pytest.mark.slow
def test_marks_land_where_they_were_aimed(lab, page, day):
    user = Labelling(page, lab, day, "seconds = 6")
    command(page, "application:toggle-left-area")
    page.wait_for_timeout(1000)
    user.name("a")
    for start_s in (100, 300, 1000):
        user.drag(start_s, start_s + 100)
    expect(user.root.locator(".harlab-edge-0")).to_have_count(3)
    user.click(150)
    user.root.get_by_role("button", name="Delete").dblclick()
    user.click(350)
    user.name("b")  # for the next span, and not for the selected one
    user.drag(500, 600)
    user.name("")
    user.drag(700, 800)
    user.root.get_by_role("button", name="Save").click()
    expect(user.root).to_contain_text("One span is unnamed")
    page.keyboard.press("Escape")
    assert user.saved() == [[[300, 400, "a"], [500, 600, "b"], [1000, 1100, "a"]], []]

    run_cell(page, 2)
    run_cell(page, 1)
    expect(page.locator(".harlab-kernel")).to_contain_text("busy")
    user.root.get_by_title("Next recording").click()
    user.name("late")
    user.drag(100, 200)
    expect(user.root.get_by_label("Recording")).to_have_value("2: b.csv")
    first, second = user.saved()
    assert (first[0], second) == ([100, 200, "late"], [])


@pytest.mark.slow
def test_marks_outlast_another_browsers_discard_and_a_cell_run_again(lab, page, day):
    user = Labelling(page, lab, day, "harlab.browse('data')")
    user.name("a")
    user.drag(100, 200)
    expect(user.root.locator(".harlab-edge-0")).to_have_count(1)
    user.click(150)
    page.keyboard.type("1st\n")  # a new name, and not the key of a label
    expect(user.root.get_by_role("button", name="2 1st")).to_be_visible()
    user.click(400, ".nsewdrag")
    page.keyboard.press("1")
    user.click(500, ".nsewdrag")  # the span is left open
    run_cell(page, 2)
    user.root.nth(1).get_by_role("button", name="Discard").click()
    command(page, "notebook:clear-all-cell-outputs")
    expect(user.root).to_have_count(0)
    user.open()
    user.root.get_by_role("button", name="Restore").click()
    assert user.saved() == [[[100, 200, "1st"], [400, 500, "a"]], []]


@pytest.mark.slow
def test_unsaved_marks_outlast_a_restart(lab, page, day):
    user = Labelling(page, lab, day, "seconds = 600", "harlab.read_folder('data', pattern='{x}')")
    user.name("heard")
    user.drag(100, 200)
    expect(user.root).to_contain_text("Unsaved marks in 1")
    run_cell(page, 2)
    run_cell(page, 1)
    expect(page.locator(".harlab-kernel")).to_contain_text("busy")
    user.name("unheard")
    user.drag(300, 400)
    page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(page.locator(".harlab-kernel")).to_contain_text("lost its kernel")
    picture(page, "lost")
    command(page, "docmanager:save")
    page.wait_for_timeout(1000)
    page.reload()
    expect(page.get_by_alt_text("The browser.")).to_be_visible()
    page.wait_for_timeout(3000)
    expect(page.get_by_text("model not found")).to_be_hidden()
    user.open()
    user.root.get_by_role("button", name="Restore").click()
    assert user.saved() == [[[100, 200, "heard"], [300, 400, "unheard"]], []]
    assert page.evaluate("() => Object.keys(localStorage).filter((k) => /harlab/.test(k))") == []


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg, to make a video")
def test_labelling_by_video_and_keys(lab, page, day):
    making = "ffmpeg -v error -f lavfi -i testsrc=s=160x90:r=1:d=3600 -deadline realtime -g 10"
    subprocess.run([*making.split(), day / "a.webm"], check=True)
    (day / "b.mp4").write_text("not a video")
    user = Labelling(page, lab, day)
    video = user.root.locator("video")
    expect(video).to_have_js_property("duration", 3600)
    assert "/files/data/a.webm" in video.get_attribute("src")

    video.evaluate("(v) => { v.currentTime = 50 }")
    expect(user.root).to_have_attribute("data-cursor", "50.00")
    user.root.get_by_role("button", name="Line up").click()
    user.click(200, ".nsewdrag")
    expect(user.root).to_contain_text("That is kept in")
    (offset_s,) = pd.read_csv(day / "harlab-videos.csv")["offset_s"]
    assert offset_s == pytest.approx(150, abs=3)
    user.open()  # a new browser finds it again
    expect(video).to_have_js_property("duration", 3600)
    for label in ("nod", "wave"):
        user.name(label)
        page.keyboard.press("Enter")
    expect(user.root.get_by_role("button", name="2 wave")).to_be_visible()
    user.click(400, ".nsewdrag")
    assert video.evaluate("(v) => v.currentTime") == pytest.approx(250, abs=5)
    page.keyboard.press("Space")
    page.keyboard.press("2")
    page.wait_for_timeout(2000)
    page.keyboard.press("2")
    page.keyboard.press("Space")
    expect(video).to_have_js_property("paused", True)
    user.click(800)  # an event of the usual length
    user.name("nod")
    user.drag(1000, 1100)
    expect(user.root.locator(".harlab-edge-0")).to_have_count(3)
    user.click(1050)
    for key in ("Backspace", "Control+z", "Control+Shift+z"):
        page.keyboard.press(key)
    assert user.saved()[0] == [[400, 400, "wave"], [800, 800, "wave"]]
    first_s, second_s = user.exact["end_s"] - user.exact["start_s"]
    assert 1 < first_s < 5
    assert second_s == pytest.approx(first_s, abs=1e-4)

    user.click(800)  # typing renames the selected span, and is no shortcut
    page.keyboard.type("nupx")
    for key in ("Backspace", "Enter"):
        page.keyboard.press(key)
    user.click(50, ".nsewdrag")  # before the video starts, the cursor plays on by itself
    for key in ("Space", "1"):
        page.keyboard.press(key)
    page.wait_for_timeout(1000)
    page.keyboard.press("Space")
    assert user.saved()[0][::2] == [[50, 50, "nod"], [800, 800, "nup"]]  # saving ends the open span
    assert 0.5 < user.exact["end_s"][0] - user.exact["start_s"][0] < 5

    def check(theme):
        lane, plot = (
            user.root.locator(p).first.bounding_box() for p in (".harlab-marks", ".nsewdrag")
        )
        assert [lane["x"], lane["width"]] == pytest.approx([plot["x"], plot["width"]], abs=1.5)
        assert plot["height"] > 40
        stroke = user.root.locator(".js-line").first.evaluate("(l) => getComputedStyle(l).stroke")
        assert ("255, 255, 255" in stroke) == (theme == "Dark")

    in_every_look(page, "browser", check)
    user.root.get_by_title("Next recording").click()
    expect(user.root).to_contain_text("cannot play b.mp4")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("geckodriver"), reason="needs Firefox and geckodriver")
def test_marking_in_firefox(lab, day, monkeypatch):
    monkeypatch.setenv("SE_OFFLINE", "true")
    options = webdriver.FirefoxOptions()
    app = Path(shutil.which("geckodriver")).with_name("FirefoxApp") / "firefox"  # conda-forge's
    options.binary_location = str(app if app.exists() else shutil.which("firefox"))
    options.add_argument("-headless")
    options.set_preference("network.dns.disabled", True)
    with webdriver.Firefox(
        options, webdriver.FirefoxService(shutil.which("geckodriver"))
    ) as driver:
        driver.set_window_size(1400, 1000)
        driver.implicitly_wait(90)
        driver.get(
            lab(write_notebook(day.parent / "a.ipynb", "import harlab\nharlab.browse('data')"))
        )
        driver.find_element("xpath", "//*[@id='jp-main-statusbar'][contains(., '| Idle')]")
        driver.execute_script("jupyterapp.commands.execute('runmenu:run-all')")
        driver.find_element("css selector", ".harlab-browser .js-line")
        lane = driver.find_element("css selector", ".harlab-marks")
        drag = webdriver.ActionChains(driver).move_to_element(lane).click_and_hold()
        drag.move_by_offset(lane.size["width"] // 4, 0).release().send_keys("nod\ue007").perform()
        driver.find_element("xpath", "//button[.='Save'][not(@disabled)]").click()
        driver.find_element("xpath", "//*[@class='harlab-notice'][contains(., 'Saved in')]")
    spans = harlab.read_recording(day / "a.csv").spans
    assert spans.round(-1).to_numpy().tolist() == [[600, 900, "nod"]]


@pytest.mark.slow
def test_the_replay_fits_and_takes_a_drag_while_it_plays(lab, page, tmp_path):
    run_all(page, lab("live.ipynb"))
    slider, position = page.get_by_label("Time (s)"), page.locator(".harlab-position")
    expect(page.get_by_text("Accuracy with calibration", exact=False).last).to_be_attached()
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    position.get_by_role("button", name="Play").click()
    expect(position).not_to_contain_text("60 s")
    box, most = slider.bounding_box(), int(slider.get_attribute("max"))
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2, steps=5)
    page.wait_for_timeout(1500)
    page.mouse.up()
    page.wait_for_timeout(1500)
    position.get_by_role("button", name="Pause").click()
    assert 0.78 * most < int(slider.input_value()) < 0.8 * most + 20
    in_every_look(page, "replay", lambda _: check_fits(page))


def check_fits(page):
    page.locator(".harlab-widget").scroll_into_view_if_needed()
    overflows = (
        "(w) => [w, ...w.querySelectorAll('.widget-box')].map((e) => e.scrollWidth - e.clientWidth)"
    )
    assert max(page.locator(".harlab-widget").evaluate(overflows)) < 8
    sliders = page.locator(".harlab-widget :is(.noUi-target, [type=range]):visible").all()
    assert min(slider.bounding_box()["width"] for slider in sliders) > 50


@pytest.mark.slow
def test_errors_warnings_and_progress_are_for_the_person(day):
    code = "import harlab\nown = harlab.datasets.load_watch()[:28]\n"
    code += "for _ in range(2):\n    harlab.read_folder('data', leave_out=['x'])\n"
    code += "harlab.compare(harlab.make_windows(own), selectors=['F-test'], sizes=[2], folds=2, n_jobs=1);"
    cells = [nbformat.v4.new_code_cell(c) for c in (code, "harlab.browse('dta')")]
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(
        notebook, allow_errors=True, resources={"metadata": {"path": day.parent}}
    ).execute()
    first, (error,) = (cell.outputs for cell in notebook.cells)
    (warning,) = [output.text for output in first if output.get("name") == "stderr"]
    assert warning.startswith("harlab:0: HarlabWarning: 'x' in leave_out")
    assert warning.count("\n") == 1
    assert [o.data for o in first if "data" in o] == [{"text/html": ""}]
    assert len(error.traceback) == 1
    assert "Did you mean 'data'?" in error.traceback[0]


@pytest.mark.slow
def test_a_span_that_is_marked_with_the_mouse_is_read_from_the_folder(lab, page, tmp_path):
    (data := tmp_path / "work/data/ana").mkdir(parents=True)
    for recording in harlab.datasets.load_watch()[:2]:
        recording.signals[:1500].to_csv(data / f"{recording.labels.iloc[0]}.csv")
    before = {path: path.read_bytes() for path in data.iterdir()}
    code = "import harlab\nown = harlab.read_folder('data')\n"
    code += "harlab.browse('data', harlab.Recipe(features='khan').fit(own))"
    run_all(page, lab(write_notebook(tmp_path / "work/mark.ipynb", code)))
    browser, lane = page.locator(".harlab-browser"), page.locator(".harlab-marks")
    expect(browser.locator(".js-line")).to_have_count(6)
    expect(page.get_by_alt_text("The browser.")).to_be_hidden()
    box = lane.bounding_box()

    def drag(start, end, y=box["y"] + 10):
        page.mouse.move(box["x"] + start * box["width"], y)
        page.mouse.down()
        page.mouse.move(box["x"] + end * box["width"], y, steps=4)
        page.mouse.up()

    def after(action):
        shown = browser.get_attribute("data-range")
        action()
        expect(browser).not_to_have_attribute("data-range", shown)
        page.wait_for_timeout(500)
        return [float(seconds) for seconds in browser.get_attribute("data-range").split()]

    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 200)
    zoomed = after(lambda: [page.mouse.wheel(0, -200) for _ in range(5)])
    start_s, end_s = after(lambda: drag(0.5, 0.45, box["y"] + 200))
    assert 0 < zoomed[0] < start_s < end_s
    assert end_s - start_s == pytest.approx(zoomed[1] - zoomed[0], abs=0.05)

    drag(0.25, 0.5)
    page.keyboard.type("<b>nod</b>\n")
    expect(browser).to_contain_text("Unsaved marks in 1")
    expect(lane.get_by_text("<b>nod</b>")).to_have_count(1)
    expect(browser.locator(".is-wrong")).not_to_have_count(0)
    drag(0.495, 0.75)  # its right edge
    page.wait_for_timeout(500)
    drag(0.1, 0.15)
    expect(lane.get_by_text("<b>nod</b>")).to_have_count(2)
    page.keyboard.press("u")
    expect(lane.get_by_text("<b>nod</b>")).to_have_count(1)
    browser.get_by_role("button", name="Save").click()
    expect(browser).to_contain_text("Saved in")
    first, second = harlab.read_folder(data.parent)
    marked = first.labels.index[first.labels == "<b>nod</b>"]
    expected = [start_s + share * (end_s - start_s) for share in (0.25, 0.75)]
    assert [marked[0], marked[-1]] == pytest.approx(expected, abs=0.1)
    assert (first.labels.nunique(), second.labels.nunique(), first.subject) == (2, 1, "ana")
    assert before == {path: path.read_bytes() for path in data.iterdir()}
    low_s, high_s = after(lambda: page.keyboard.press("n"))
    assert low_s < marked[0] < marked[-1] < high_s


@pytest.mark.slow
def test_changing_controls_changes_the_numbers(lab, page):
    run_all(page, lab("explore.ipynb"))
    a, b = (page.locator(f".harlab-{name} .harlab-figures") for name in "AB")
    expect(b).to_contain_text("operations for 6 features")
    expect(page.get_by_alt_text("The explorer.")).to_be_hidden()

    before = a.inner_text()
    page.get_by_label("Classifier").select_option("linear")
    expect(a).not_to_have_text(before, use_inner_text=True)
    expect(a).to_contain_text("Fits")

    page.locator(".harlab-B select").select_option("By hand")
    page.locator(".harlab-B").get_by_placeholder("Search features").fill("gyro_z second_freq")
    page.locator(".harlab-B").get_by_label("gyro_z__second_frequency").click()
    expect(b).to_contain_text("operations for 7 features")
    page.locator(".harlab-explorer").get_by_role("tab", name="Features").click()
    expect(page.locator(".harlab-columns").first).to_contain_text("gyro_z__second_frequency")

    in_every_look(page, "explorer", lambda _: check_fits(page))

    page.locator(".harlab-A select").select_option("Designed")
    expect(page.locator(".harlab-explorer")).to_contain_text("Designing")
    command(page, "notebook:interrupt-kernel")
    expect(page.locator(".harlab-explorer")).to_contain_text("was interrupted")
    expect(page.locator(".harlab-explorer")).not_to_contain_text("Computing")
    page.locator(".harlab-A select").select_option("F-test")
    expect(a).to_contain_text("operations for 6 features")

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


@pytest.mark.slow
@pytest.mark.parametrize("project", ["", "chair_test", "class_folders"])
def test_the_way_in_runs_on_a_folder(tmp_path, project):
    if project and not (folder := SHARED / "projects" / project).is_dir():
        pytest.skip("needs `projects` beside $HARLAB_DATA")
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    notebook = nbformat.read(tmp_path / "own_data.ipynb", as_version=4)
    notebook.cells[1].source = f"folder = {str(folder) if project else ''!r}"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert (
        len(harlab.Model.load(tmp_path / "recogniser.json").activities)
        == {"": 7, "chair_test": 5, "class_folders": 3}[project]
    )
    assert (tmp_path / "recogniser/src/recogniser.c").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gestures", "live"])
@pytest.mark.parametrize("project", ["class_folders", "blank_line_takes"])
def test_other_notebooks_run_on_a_folder_of_takes(tmp_path, name, project):
    if not (SHARED / "projects").is_dir():
        pytest.skip("needs `projects` beside $HARLAB_DATA")
    folder = shutil.copytree(SHARED / "projects" / project, tmp_path / "takes")
    if project == "blank_line_takes":
        (folder / "harlab.toml").write_text('rate_hz = 119\npattern = "{label}.csv"')
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    notebook = nbformat.read(tmp_path / f"{name}.ipynb", as_version=4)
    notebook.cells[1].source += "\ndataset = 'takes'"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert (tmp_path / "gesture_library/src/gestures.c").exists() == (name == "gestures")


@pytest.mark.slow
def test_a_folder_without_labels_leads_to_a_model_that_follows_corrections(day):
    notebook = nbformat.read(day.parent / "own_data.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    marking = """
for number, start_s in [(k, s) for k in (0, 1) for s in range(0, 120, 30)]:
    span = [start_s, start_s + 25, NAMES[start_s // 30 % 2]]
    widget._answer({"do": "put", "recording": number, "span": span, "pixels": 9})
widget._answer({"do": "save", "pixels": 9});"""
    first, second = (
        nbformat.v4.new_code_cell(f"widget, NAMES = {widget}, {names}{marking}")
        for widget, names in [("browser", ["a", "b"]), ("harlab.browse(found)", ["a", "c"])]
    )
    cells[0].source = "folder = 'data'"
    notebook.cells = [*cells[:3], first, *cells[3:5], second, deepcopy(cells[4]), *cells[5:]]
    NotebookClient(notebook, resources={"metadata": {"path": day.parent}}).execute()
    assert harlab.Model.load(day.parent / "recogniser.json").activities == ("a", "c")
