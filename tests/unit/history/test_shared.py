import logging
import shutil
import socket
import subprocess
import sys
import traceback
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.errors import InputError, VitalbenchError
from vitalbench.history.address import find_database
from vitalbench.history.connection import open_database
from vitalbench.history.outbox import notes_in
from vitalbench.history.sender import Sender

COUNTS = "SELECT " + ", ".join(
    f"(SELECT count(*) FROM vitalbench_{table})" for table in ("runs", "labels", "measurements")
)

STATION = """
import sys
from pathlib import Path
import alembic.command, pg8000
from vitalbench.history import address, connection, sender, shared

sender.PATIENCE_S = 120
sender = sender.Sender(address.find_database(sys.argv[1]))
runs = sorted(Path(sys.argv[2]).iterdir())
print("ready", flush=True)
sys.stdin.read()
for run in runs:
    sender.send(run)
"""


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr("vitalbench.history.sender.PATIENCE_S", 60)


@pytest.fixture
def run(cli, divider):
    def qualify(serial, *words):
        flags = "--only", "supply_current", "--json", "--no-report"
        code, [record], err = cli("run", "--suite", divider, "--serial", serial, *flags, *words)
        assert (code, record["verdict"]) == (0, "pass")
        return err

    return qualify


@pytest.fixture
def held(cluster, url):
    """What the database holds, seen without `history`, which would send what waits."""
    return lambda: cluster.sql(url, "SELECT serial, verdict FROM vitalbench_runs ORDER BY serial")


def test_run_and_plain_pytest_reach_the_database(run, url, held, divider, monkeypatch):
    assert "vitalbench:" not in run("flag", "--database", url)
    monkeypatch.setenv("VITALBENCH_DATABASE", url)
    run("variable")
    run("kept out", "--database", "")
    suite = shutil.copytree(divider, "divider")
    command = [sys.executable, "-m", "pytest", suite, "--serial", "pytest", "--database", url]
    monkeypatch.delenv("VITALBENCH_DATABASE")
    done = subprocess.run([*command, "--alluredir=allure", "--junitxml=j.xml"], capture_output=True)
    assert done.returncode == 0
    assert held() == [["flag", "pass"], ["pytest", "pass"], ["variable", "pass"]]
    assert notes_in(Path("runs")) == []
    written = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    assert not any(b"s3cr" in content for content in (*written, done.stdout, done.stderr))


def test_a_lot_reaches_the_database(cli, url, held, divider):
    words = "--suite", divider, "--lot", "L", "--units", 2, "--no-report", "--database", url
    cli("lot", "run", *words)
    assert held() == [["L-0001", "pass"], ["L-0002", "pass"]]
    assert not any(b"s3cr" in path.read_bytes() for path in Path().rglob("*") if path.is_file())


def test_a_run_without_a_url_loads_no_database_code(divider):
    code = (
        "import sys; from vitalbench.cli.main import main\n"
        f"assert main(['run', '--suite', {str(divider)!r}, '--no-report']) == 0\n"
        "assert not {'sqlalchemy', 'alembic', 'pg8000'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert len(list(Path("runs").iterdir())) == 1


def test_four_stations_write_at_once_into_an_empty_database(write_run, cluster, url, serials):
    common = write_run("common", labels={"fw": "1"})
    for station in "1234":
        for unit in range(5):
            write_run(f"{station}-{unit}", station=station, out=station, labels={"fw": "1"})
        shutil.copytree(common, Path(station, "0-sent-by-all"))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    stations = [subprocess.Popen([sys.executable, "-c", STATION, url, n], **pipes) for n in "1234"]
    for station in stations:
        station.stdout.readline()
    for station in stations:
        station.stdin.close()
    for station in stations:
        with station:
            assert (station.stderr.read(), station.wait()) == (b"", 0)
    assert cluster.sql(url, COUNTS) == [[21, 21, 42]]
    assert serials("--database", url, "--station", "3") == [f"3-{unit}" for unit in range(5)]


def test_a_station_tests_through_an_outage_and_catches_up(run, cli, cluster, url, held):
    run("a", "--database", url)
    cluster.stop()
    try:
        for serial in "bc":
            assert "Runs are kept here" in run(serial, "--database", url)
        code, _, err = cli("history", "--database", url)
        assert code == 3
        assert f"on 127.0.0.1:{cluster.port}: cannot be reached" in err
    finally:
        cluster.start()
    assert held() == [["a", "pass"]]
    run("d", "--database", url)
    assert held() == [[serial, "pass"] for serial in "abcd"]
    cli("history", "--database", url, "--rebuild")
    assert cluster.sql(url, COUNTS) == [[4, 0, 4]]


def test_a_connection_lost_in_mid_run_leaves_no_half(write_run, cluster, url, monkeypatch, capsys):
    from vitalbench.history import shared

    def cut_off(connection, entries, store=shared.store):
        store(connection, entries)
        ours = "FROM pg_stat_activity WHERE application_name = 'vitalbench'"
        cluster.sql(url, f"SELECT pg_terminate_backend(pid, 10000) {ours}")

    sender = Sender(find_database(url))
    with monkeypatch.context() as patch:
        patch.setattr(shared, "store", cut_off)
        sender.send(write_run("a"))
    assert "Check that its server runs" in capsys.readouterr().err
    assert cluster.sql(url, COUNTS) == [[0, 0, 0]]
    sender.send(write_run("b"))
    assert cluster.sql(url, COUNTS) == [[2, 0, 4]]


def test_history_sends_a_killed_run_and_nothing_that_was_not_queued(write_run, url, held, serials):
    write_run("private")
    Sender(find_database(url)).expect(write_run("killed", ends=False, out="runs/lot").folder)
    assert serials("--database", url) == ["killed"]
    assert held() == [["killed", "incomplete"]]


def test_an_early_copy_never_replaces_the_finished_run(write_run, url, held, serials):
    writer = write_run("a", ends=False)
    shutil.copytree(writer.folder, Path("backup", writer.folder.name))
    writer.close()
    for folder in ("runs", "backup"):
        serials(folder, "--database", url, "--rebuild")
    assert held() == [["a", "pass"]]


def test_a_silent_server_is_waited_for_once(write_run, monkeypatch, capsys):
    monkeypatch.setattr("vitalbench.history.sender.PATIENCE_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        sender = Sender(find_database(f"postgresql://u:p@127.0.0.1:{silent.getsockname()[1]}/lab"))
        sender.send(write_run("a"))
        worker = sender._worker
        monkeypatch.setattr(worker, "join", pytest.fail)
        sender.send(write_run("b"))
        assert worker.is_alive()
        assert sender._worker is worker
    assert capsys.readouterr().err.count("is slow to answer") == 1
    assert len(notes_in(Path("runs"))) == 2


@pytest.mark.parametrize("trouble", ["no driver", "no outbox", "a bug"])
def test_no_trouble_costs_a_run_its_verdict(run, url, monkeypatch, trouble):
    if trouble == "no driver":
        monkeypatch.setitem(sys.modules, "pg8000", None)
    elif trouble == "no outbox":
        Path("runs").mkdir()
        Path("runs/.unsent").touch()
    else:
        monkeypatch.setattr("vitalbench.history.shared.store", None)
    said = {"no driver": "vitalbench[postgres]", "no outbox": "--rebuild", "a bug": "TypeError"}
    assert said[trouble] in run("a", "--database", url)


def test_refusals_name_their_remedy_and_never_the_password(cluster, url, caplog):
    caplog.set_level(logging.DEBUG, "sqlalchemy")
    latin = cluster.new_database("ENCODING LATIN1 TEMPLATE template0")
    for wrong, remedy in {
        url.replace("s3cr", "s3crs3cr"): "Check the user and the password",
        url + "x": "Check its name",
        url + "?sslmode=require": "refuses SSL",
        url + "?sslmode=verify-full&sslrootcert=absent.pem": "sslrootcert",
        latin: "Create it with UTF8",
    }.items():
        with (
            pytest.raises(VitalbenchError, match=remedy) as caught,
            open_database(find_database(wrong)),
        ):
            pass
        assert "s3cr" not in "".join(traceback.format_exception(caught.value)[1:]) + caplog.text


@pytest.mark.parametrize(
    "wrong",
    [
        "mysql://u:s3cr@127.0.0.1/lab",
        "postgresql://u:s3cr/lab",
        "postgresql://u:s3cr@127.0.0.1",
        "postgresql://u:s3cr@127.0.0.1:99999/lab",
        "postgresql://u@127.0.0.1/lab?password=s3cr",
        "postgresql://u@127.0.0.1:1/lab?password=a@s3cr/x",
        "host=127.0.0.1 password=s3cr",
    ],
)
def test_a_malformed_url_is_bad_input_and_is_not_echoed(wrong):
    with pytest.raises(InputError, match="--database") as caught:
        find_database(wrong)
    assert "s3cr" not in str(caught.value)


def test_a_misplaced_url_is_not_echoed(cli, capsys):
    url = "postgresql://u:s3cr@127.0.0.1:1/lab"
    assert cli("history", url) == (
        2,
        "",
        "vitalbench: DIR is a folder of runs. Give a URL with --database.\n",
    )
    with pytest.raises(SystemExit):
        cli("run", "--databse", url)
    assert "u:***@127" in capsys.readouterr().err


@given(st.text(st.sampled_from("@:/?#&[] aé"), min_size=1))
def test_any_password_stays_the_password(password):
    database = find_database(f"postgres://u:{password}@127.0.0.1/lab?sslmode=disable")
    assert (database.password, str(database)) == (password, "database lab on 127.0.0.1:5432")
    assert "password" not in repr(database)


def test_the_password_may_be_encoded_or_in_the_environment(monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "outside")
    assert find_database("postgresql+pg8000://u:a%25%40@127.0.0.1/lab").password == "a%@"
    assert find_database("postgresql://u@127.0.0.1/lab").password == "outside"
