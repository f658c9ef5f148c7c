"""The guards, against the real command."""

import json
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil

from tests.conftest import ROOT

EDIT = json.dumps([{"frame": 3, "action": "no_ball", "last": 4}])


def test_only_this_runs_page_is_answered_and_only_with_this_runs_files(files):
    command = [sys.executable, "-m", "pipeline", "review", files.source, "--track", files.track, "--no-browser"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = urlsplit(process.stdout.readline().split()[-1])
            listening = [one.laddr for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"]
            assert listening == [("127.0.0.1", url.port)] and len(url.path) > 30
            check_guards(url, files)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()


def check_guards(url, files):
    def ask(path, body=None, **headers):
        with closing(HTTPConnection(url.hostname, url.port, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    page, own = url.path, f"http://{url.netloc}"
    assert ask(page)[0] == ask(page, Host=f"localhost:{url.port}")[0] == 200
    assert ask(page + "video/0", Range="bytes=100-199") == (206, files.source.read_bytes()[100:200])
    for path in ("/", "/wrong/", "/wrong/video/0", "/wrong/frame/1", page[:-2] + "/", "/%C3%A9/"):
        assert ask(path)[0] == 403, path
    for path in (page, page + "video/0", page + "suspects"):
        assert ask(path, Host=f"other.example:{url.port}")[0] == ask(path, Origin="http://other.example")[0] == 403
    for path in ("annotated.track.csv", "video/2", "video/../annotated.track.csv", "video/%2e%2e%2fannotated.mp4"):
        assert ask(page + path)[0] == 404, path
    for origin in ({}, {"Origin": "null"}, {"Origin": f"http://127.0.0.1:{url.port + 1}"}):
        assert ask(page + "add", EDIT, **origin)[0] == 403
    assert ask("/wrong/add", EDIT, Origin=own)[0] == 403 and ask(page + "add")[0] == 405
    for body in ("", "{}", "[7]", '[{"frame":3,"action":"ball","u":-5,"v":1}]'):
        status, answer = ask(page + "add", body, Origin=own)
        assert status == 400 and json.loads(answer)["error"]
    assert not files.corrections.exists()
    assert ask(page + "add", EDIT, Origin=own)[0] == 200 and files.entries() == json.loads(EDIT)
