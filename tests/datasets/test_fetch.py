import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from harlab import HarlabError, datasets
from harlab.cli import main
from harlab.datasets import _fetch
from tests import fakes

GOOD = fakes.zipped({"inner.zip": fakes.zipped(fakes.hapt())})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        status, body, length = (self.server.faults or [self.server.reply]).pop(0)
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.reply = [], (200, GOOD, len(GOOD))
        server.faults = []
        monkeypatch.setattr(_fetch, "_PAUSES_S", (0, 0, 0))
        monkeypatch.setenv("HARLAB_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_fetch_saves_a_set_once_and_shows_terms_and_progress(server, tmp_path, capsys):
    for _ in range(2):
        assert main(["data", "fetch", "hapt", "--data-dir", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "forbids commercial use" in printed.out
    assert "Reyes-Ortiz" in printed.out
    assert "100%" in printed.err
    assert [path.split("/")[1] for path in server.paths] == ["341"]
    assert len(datasets.load_hapt(tmp_path)) == 1

    assert main(["data", "list", "--data-dir", str(tmp_path)]) == 0
    listing = capsys.readouterr().out
    assert str(tmp_path / "hapt.zip") in listing
    assert "harlab data fetch dsads" in listing


@pytest.mark.parametrize("name", ["uci_har", "dsads", "hhar"])
def test_every_set_passes_its_own_check(server, tmp_path, name):
    server.reply = (200, fakes.zipped(getattr(fakes, name)()), None)
    assert datasets.fetch(name, tmp_path) == datasets.locate(name, tmp_path)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, GOOD[:200], len(GOOD)), "cut off after 200 of"),
        ((200, GOOD[:200], None), "did not deliver HAPT"),
        ((200, b"<html>Sign in</html>", None), "not a zip file"),
        ((200, fakes.zipped(fakes.uci_har()), None), "no file named labels.txt"),
        ((404, b"", None), "404"),
    ],
    ids=["cut off", "cut off with no length", "a page", "another set", "not found"],
)
def test_a_bad_download_leaves_the_earlier_copy_alone(server, tmp_path, reply, message):
    (tmp_path / "hapt.zip").write_bytes(GOOD)
    server.reply = reply
    with pytest.raises(HarlabError, match=f"{message}.*Nothing was saved"):
        datasets.fetch("hapt", tmp_path, force=True)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("hapt.zip", GOOD)]


def test_a_misspelt_set_is_refused_before_any_download(server, capsys):
    assert main(["data", "fetch", "hapt", "dsad"]) == 2
    assert "Did you mean 'dsads'?" in capsys.readouterr().err
    assert server.paths == []


def test_what_may_pass_is_tried_again_and_the_rest_is_not(server, tmp_path):
    server.faults = [(503, b"", None), (200, GOOD[:200], len(GOOD)), (429, b"", None)]
    assert datasets.fetch("hapt", tmp_path).read_bytes() == GOOD
    for status, n_tries in {500: 4, 404: 1}.items():
        server.paths, server.reply = [], (status, b"", None)
        with pytest.raises(HarlabError, match=str(status)):
            datasets.fetch("hapt", tmp_path, force=True)
        assert len(server.paths) == n_tries
