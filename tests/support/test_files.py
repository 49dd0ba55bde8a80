import os
import subprocess
import sys

import pytest

from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json, read_text, write_atomically

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_text_is_read_as_people_save_it(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes(f"{mark}H 0 # é\r\nM 0\r".encode(encoding))
    assert read_text(tmp_path / "a") == "H 0 # é\nM 0\n"


def test_bad_json_is_located(tmp_path):
    (tmp_path / "a").write_bytes(b"[\n1,,]")
    with pytest.raises(InputError, match="not valid JSON") as caught:
        read_json(tmp_path / "a")
    assert (caught.value.source, caught.value.line) == (str(tmp_path / "a"), 2)


@needs_proc
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
@pytest.mark.parametrize("linked", [False, True])
def test_an_open_descriptor_keeps_what_comes_before_and_after(tmp_path, name, mode, linked):
    with open(tmp_path / "log", mode, buffering=0) as log:
        path = name.format(log.fileno())
        if linked:
            os.symlink(path, tmp_path / "link")
            path = tmp_path / "link"
        log.write(b"before ")
        write_atomically(path, "ours ")
        log.write(b"after")
    assert (tmp_path / "log").read_bytes() == b"before ours after"


@needs_proc
def test_standard_streams_and_a_parents_descriptor_are_appended_to(tmp_path):
    (tmp_path / "log").write_bytes(b"old\n")
    with open(tmp_path / "log", "ab") as log:
        script = f"""from stimtwist.support.files import write_atomically
print("printed")
write_atomically("/dev/stdout", "out ")
write_atomically("/dev/stderr", "err ")
write_atomically("/proc/{os.getpid()}/fd/{log.fileno()}", "parent")"""
        subprocess.run([sys.executable, "-c", script], stdout=log, stderr=log, check=True)
    assert (tmp_path / "log").read_bytes() == b"old\nprinted\nout err parent"


@needs_proc
def test_a_descriptor_that_is_open_for_reading_is_refused(tmp_path):
    (tmp_path / "input").write_bytes(b"old")
    with open(tmp_path / "input", "rb") as stream, pytest.raises(InputError, match="be written"):
        write_atomically(f"/dev/fd/{stream.fileno()}", "new")
    assert (tmp_path / "input").read_bytes() == b"old"


@pytest.mark.parametrize("name", ["file", "link"])
def test_a_read_only_file_is_refused_and_another_keeps_its_mode(tmp_path, name):
    file = tmp_path / "file"
    file.write_bytes(b"old")
    (tmp_path / "link").symlink_to("file")
    file.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_atomically(tmp_path / name, "new")
    assert file.read_bytes() == b"old"
    file.chmod(0o640)
    write_atomically(tmp_path / name, "new")
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == (b"new", 0o640)
    assert sorted(os.listdir(tmp_path)) == ["file", "link"] and (tmp_path / "link").is_symlink()


def test_paths_that_lead_nowhere_are_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for path in (tmp_path / "loop", tmp_path / "no" / "file", tmp_path):
        with pytest.raises(InputError, match="cannot be written"):
            write_atomically(path, "new")
