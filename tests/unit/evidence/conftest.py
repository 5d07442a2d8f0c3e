import io
import shutil

import pytest
from pypdf import PdfReader

from vitalbench.fixtures.plugin.runner import simulate

PASSPHRASE = "correct horse"


@pytest.fixture(scope="session")
def master(divider, tmp_path_factory):
    return simulate(divider, out=tmp_path_factory.mktemp("master"), seed=1).folder


@pytest.fixture
def run(master, tmp_path, monkeypatch):
    """The folder of a passed run, to do with as a test likes."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(master, tmp_path / "runs" / master.name)


@pytest.fixture
def pages():
    """The text of each page of a PDF, with single spaces for all white space."""
    return lambda path: [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


@pytest.fixture
def dossier(cli, pages, tmp_path):
    """The text of the dossier of a run or a lot."""

    def text(folder, *words, code=0):
        assert cli("report", folder, "--pdf", tmp_path / "dossier.pdf", *words)[0] == code
        return " ".join(pages(tmp_path / "dossier.pdf"))

    return text


@pytest.fixture
def new_key(cli, tmp_path):
    """Make a private key. The public keys of those that are `trusted` gather in `trusted/`."""

    def make(name, trusted=True):
        folder = tmp_path / ("trusted" if trusted else "others")
        folder.mkdir(exist_ok=True)
        assert cli("sign", "--new-key", folder / f"{name}.key", "--name", name)[0] == 0
        return folder / f"{name}.key"

    return make


@pytest.fixture
def cut_off():
    """Make a record what a kill in its last test would have left."""

    def cut(folder):
        (folder / "manifest.sha256").unlink()
        lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
        (folder / "journal.jsonl").write_bytes(b"".join(lines[:-3]) + lines[-3][:20])
        return folder

    return cut


@pytest.fixture
def cli(cli, monkeypatch):
    """With a passphrase waiting on standard input."""

    def command(*words, typed=PASSPHRASE):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
        return cli(*words)

    return command
