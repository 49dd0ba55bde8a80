import pytest

from stimtwist.cli import main


@pytest.fixture
def circuit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.stim").write_text("RX 0 1\nT 0\nMX 0 1\nDETECTOR rec[-1]\n")
    return "c.stim"


@pytest.mark.parametrize(
    ("name", "start"),
    [("p.svg", b"<?xml"), ("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF"), ("p.html", b"<!DOCTYPE")],
)
def test_the_suffix_chooses_the_format(circuit, tmp_path, name, start):
    assert main(["draw", circuit, "--detector", "0", "-o", name]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_link_alone_is_printed(circuit, capsys):
    assert main(["draw", circuit, "--crumble"]) == 0
    assert "RX_0_1;TICK;POLYGON" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ([], 2, "-o OUT"),
        (["-o", "c.stim"], 2, "must end in"),
        (["-o", "absent/p.svg"], 2, "cannot be written"),
        (["--crumble", "--graph"], 2, "is for pictures"),
        (["--broken", "-o", "p.svg"], 1, "No detector is broken"),
    ],
)
def test_refusals_write_nothing(circuit, tmp_path, capsys, flags, status, message):
    assert main(["draw", circuit, *flags]) == status
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == [circuit]
