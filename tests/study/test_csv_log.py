import pytest
import sinter
from study_examples import csv_counts

from stimtwist.study.csv_log import open_log
from stimtwist.support.errors import InputError

HEADER = sinter.CSV_HEADER + "\n"
STATS = sinter.TaskStats("ab12", "stimtwist", {"circuit": 'é,"\n'}, 100, 3, 20, 0.5)
ROW = STATS.to_csv_line() + "\n"


def test_a_file_cut_at_any_byte_keeps_exactly_its_whole_rows(tmp_path):
    path, text = tmp_path / "a.csv", HEADER + ROW + ROW
    for length in range(len(text) + 1):
        path.write_text(text[:length])
        rows = max(0, length + 1 - len(HEADER)) // len(ROW)  # A row is whole without its line end.
        with open_log(path) as log:
            assert sum(stats.shots for stats in log.earlier.values()) == 100 * rows
            log.append([STATS])
        assert path.read_text() == HEADER + ROW * (rows + 1)


def test_windows_line_ends_and_zeros_after_a_power_cut_are_read(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((HEADER + ROW).replace("\n", "\r\n").encode() + b"   10\0\0\0")
    with open_log(path) as log:
        log.append([STATS])
    assert csv_counts(path) == [(200, 40, 6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name,age\nx,3", "line 1"),
        (b"\x89PNG\0\xff", "line 1"),
        (b"shots", "line 1"),
        (HEADER.encode("utf-16"), "line 1"),
        ((HEADER + ROW + "my own note").encode(), "line 3"),
        ((HEADER + ROW[:50] + "\n" + ROW + ROW[:20]).encode(), "line 2"),
        ((HEADER + ROW + HEADER + ROW).encode(), "line 3"),
        ((HEADER + ROW.replace("100", "  1")).encode(), "line 2"),
        ((HEADER + ROW + ROW.replace("circuit", "other")).encode(), "different metadata"),
    ],
)
def test_other_files_are_refused_unharmed(tmp_path, content, message):
    path = tmp_path / "a.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message), open_log(path):
        pass
    assert path.read_bytes() == content


def test_only_one_study_writes_at_a_time(tmp_path):
    path = tmp_path / "a.csv"
    with open_log(path) as log:
        with pytest.raises(InputError, match="another study"), open_log(path):
            pass
        log.append([STATS])
    with open_log(path) as log:
        assert log.earlier == {"ab12": STATS}


def test_a_folder_or_a_missing_folder_is_refused(tmp_path):
    for path, message in ((tmp_path, "ordinary file"), (tmp_path / "no" / "a.csv", "written")):
        with pytest.raises(InputError, match=message), open_log(path):
            pass
