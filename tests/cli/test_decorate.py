import pytest

from stimtwist.cli import main

STAND_IN = "RX 0\nS 0\nZ_ERROR(0.1) 0\nMY 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
TRUE = STAND_IN.replace("\nS ", "\nT ")


@pytest.fixture
def decorate(tmp_path, capsys):
    def run(text, *flags):
        (path := tmp_path / "in.stim").write_text(text)
        status = main(["decorate", str(path), *flags])
        return status, *capsys.readouterr()

    return run


def test_converting_closes_as_undo_alone_does(decorate):
    status, converted, notes = decorate(STAND_IN, "--s-to-t")
    assert status == 0 and "Swapped 1 S gate" in notes and "closed by" in notes
    assert "stimtwist: ideal" in converted
    assert decorate(TRUE, "--undo")[1].split("MY")[0] in converted


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ((), 2, "Give one of --logical"),
        (("--s-to-t", "--ansatz", "CZ"), 2, "--ansatz cannot be used with --s-to-t"),
        (("--undo", "--ticks", "0:1"), 2, "--ticks cannot be used with --undo alone"),
        (("--complete", "--optimize", "1"), 2, "--optimize cannot be used with --complete"),
        (("--s-to-t", "--qubits", "5"), 2, "Widen --ticks or --qubits"),
    ],
)
def test_no_option_is_passed_over(decorate, flags, status, message):
    found, out, notes = decorate(STAND_IN, *flags)
    assert (found, out) == (status, "") and message in notes
