"""Who the server listens to, and where it writes."""

import base64
import http.client
import json
import re
import signal
import subprocess
import sys
import time

import pytest

import haulout
from haulout.studies.dashboard.server import Server
from sealstats.errors import InputError


def request(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, response.read()


def upload(name, content=b"a,b\n"):
    return {"name": name, "content": base64.b64encode(content).decode()}


def test_an_order_needs_the_token_and_must_come_from_our_own_page(server, folder):
    port, token = server.server_address[1], {"X-Token": server.token}
    for headers in (
        {},
        {"X-Token": "guess"},
        token | {"Origin": "http://elsewhere.example"},
        token | {"Origin": f"http://127.0.0.1:{port + 1}"},
        token | {"Origin": "null"},
        token | {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
    ):
        assert request(port, "/api/upload", upload("a.csv"), **headers)[0] == 403
    assert not list(folder.iterdir())
    ours = token | {"Origin": f"http://127.0.0.1:{port}"}
    assert request(port, "/api/upload", upload("a.csv"), **ours) == (200, b'{"file": "data/a.csv"}')
    assert request(port, "/api/close", {"a": 1}, **ours)[0] == 400


def test_only_the_page_and_its_own_reports_are_served(server, folder):
    port, token = server.server_address[1], server.token
    (folder / "outputs/workbench/a").mkdir(parents=True)
    (folder / "outputs/workbench/a/report.html").write_text("ours")
    (folder / "private.html").write_text("private")
    assert token.encode() not in request(port, "/")[1]
    assert request(port, f"/report/{token}/outputs/workbench/a/report.html") == (200, b"ours")
    assert request(port, "/report/guess/outputs/workbench/a/report.html")[0] == 403
    for path in ("/../server.py", f"/report/{token}/outputs/workbench/%2e%2e/../private.html"):
        assert request(port, path)[0] == 404


def test_nothing_is_written_outside_the_folder(server, folder):
    ask, outside = server.workbench.answer, folder.parent / "outside"
    outside.mkdir()
    for name in ("link", "data", "outputs"):
        (folder / name).symlink_to(outside)
    (folder / "pointer.toml").symlink_to(outside / "target.toml")
    opened = ask("open", {"bundled": "free-growth"})["run"]
    for name in ("../outside/a.toml", str(outside / "a.toml"), "link/a.toml", "pointer.toml"):
        given = {"project": {"run": opened | {"file": name}}, "data": [], "write": True, "replace": [name]}
        with pytest.raises(InputError, match="keeps to the folder"):
            ask("save", given)
    for action, given in (("upload", upload("a.csv")), ("run", {"kind": "run", "project": {"run": opened}})):
        with pytest.raises(InputError, match="keeps to the folder"):
            ask(action, given)
    assert ask("upload", upload("../outside/a.toml")) == {"file": "a.toml"}
    assert not list(outside.iterdir())


def test_by_default_it_listens_to_this_computer_alone(monkeypatch, cli):
    addresses = []
    monkeypatch.setattr(Server, "serve_forever", lambda self: addresses.append(self.socket.getsockname()[0]))
    assert cli("dashboard", "--port", 0, "--no-browser").status == 0
    haulout.dashboard("free-growth", overrides={"years": 2}, port=0, browser=False)
    assert addresses == ["127.0.0.1"] * 2


def test_a_users_file_is_replaced_only_when_they_say_so(server, folder):
    ask = server.workbench.answer
    (folder / "free-growth.toml").write_text("mine")
    project = ask("open", {"bundled": "free-growth"})

    def save(years, *replace):
        project["run"]["content"]["years"] = years
        return ask("save", {"project": project, "data": [], "write": True, "replace": replace})["saved"]

    assert not save(1) and (folder / "free-growth.toml").read_text() == "mine"
    assert save(1, "free-growth.toml") and save(2)
    (folder / "free-growth.toml").write_text("edited since")
    assert not save(3)
    names = [ask("upload", upload("a.csv", content))["file"] for content in (b"1", b"2", b"1")]
    assert names == ["data/a.csv", "data/a-2.csv", "data/a.csv"]


def test_other_work_never_takes_the_place_of_what_was_saved(server, folder):
    ask = server.workbench.answer

    def in_the_way(**project):
        return ask("save", {"project": project, "data": [], "write": True, "replace": []})["in_the_way"]

    first, study = ask("new", {"kind": "run"})["run"], ask("new", {"kind": "limit"})["limit"]
    assert in_the_way(run=first, limit=study) == []
    second = ask("new", {"kind": "run"})["run"]
    second["content"]["years"] = 3
    assert second["file"] == "my-scenario-2.toml"
    assert in_the_way(run=second | {"file": first["file"]}) == ["my-scenario.toml"]
    assert in_the_way(run=second, limit=study) == ["limit.toml"]


def test_a_job_shows_progress_and_leaves_nothing_when_cancelled(server, folder):
    ask = server.workbench.answer
    project = ask("open", {"bundled": "free-growth"})
    project["run"]["content"] |= {"replicates": 1_000_000, "years": 2}
    job = ask("run", {"kind": "run", "project": project})
    while (status := ask("job", job))["state"] == "running" and not status.get("done"):
        time.sleep(0.05)
    assert 0 < status["done"] < status["of"]
    assert ask("cancel", job)["state"] == "cancelled"
    assert not list((folder / "outputs/workbench").iterdir())


def test_the_command_opens_a_scenario_with_its_changes_and_stops_cleanly(folder):
    command = ["haulout", "dashboard", "north-sea", "--set", "years=7", "--port", "0", "--no-browser"]
    with subprocess.Popen([sys.executable, "-m", *command], cwd=folder, stderr=subprocess.PIPE) as process:
        try:
            port, token = re.search(
                rb"http://127.0.0.1:(\d+)/\?token=(\S+)", process.stderr.readline()
            ).groups()
            connection = http.client.HTTPConnection("127.0.0.1", int(port))
            connection.request("POST", "/api/start", "{}", {"X-Token": token})
            assert json.load(connection.getresponse())["first"]["run"]["content"]["years"] == 7
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()
    assert not list(folder.iterdir())
