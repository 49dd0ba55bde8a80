import csv
import io
from collections import Counter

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


COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
COUNTED = sinter.TaskStats("ab12", "stimtwist+a,b", {"p": 1}, 100, 3, 20, 0.5, Counter(odd=2))
LAYOUTS = {
    "reversed": {"columns": COLUMNS[::-1]},
    "id last": {"columns": sorted(COLUMNS)},
    "notes": {"columns": ["note", *COLUMNS[4:], "more", *COLUMNS[:4], "note"]},
    "no custom counts": {"columns": COLUMNS[:-1]},
    "decoder first": {"columns": COLUMNS[4:] + COLUMNS[:4], "lineterminator": "\r\n"},
    "all quoted": {"quoting": csv.QUOTE_ALL},
    "old Mac": {"lineterminator": "\r"},
    "code page": {"columns": [*COLUMNS, "note"], "encoding": "cp1252"},
    "BOM": {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "UTF-16": {"encoding": "utf-16", "lineterminator": "\r\n"},
    "semicolons": {"delimiter": ";"},
    "tabs": {"delimiter": "\t"},
}


def saved(columns=COLUMNS, encoding="utf-8", **dialect):
    """A file with one row of COUNTED, as another program would save it."""
    cells = dict(zip(COLUMNS, next(csv.reader([COUNTED.to_csv_line()])), strict=True))
    row = [cells.get(name, 'a "note",\nof miné').strip() for name in columns]
    text = io.StringIO(newline="")
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([columns, row])
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("ends_its_line", [True, False])
def test_a_rearranged_file_resumes_and_gets_rows_that_fit(tmp_path, name, ends_its_line):
    path, layout = tmp_path / "a.csv", LAYOUTS[name]
    encoding, delimiter = layout.get("encoding", "utf-8"), layout.get("delimiter", ",")
    original = saved(**layout)
    if not ends_its_line:
        original = original.decode(encoding).rstrip("\r\n").encode(encoding)
    path.write_bytes(original)
    with open_log(path) as log:
        assert not log.was_torn and log.earlier["ab12"].shots == 100
        log.append([COUNTED])
    assert path.read_bytes().startswith(original)
    with open(path, encoding=encoding, newline="") as stream:
        header, first, second = csv.reader(stream, delimiter=delimiter)
    ours = [cell if column in COLUMNS else "" for column, cell in zip(header, first, strict=True)]
    assert [cell.strip() for cell in second] == ours
    assert path.read_bytes().decode(encoding).endswith(layout.get("lineterminator", "\n"))
    if delimiter == ",":
        with open(path, encoding=encoding) as stream, open_log(path) as log:
            assert sinter.read_stats_from_csv_files(stream) == list(log.earlier.values())
            assert log.earlier["ab12"].shots == 200


@pytest.mark.parametrize("name", ["reversed", "id last", "notes", "decoder first", "UTF-16"])
def test_a_row_cut_at_any_byte_counts_wholly_or_not_at_all(tmp_path, name, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    path, original = tmp_path / "a.csv", saved(**LAYOUTS[name])
    path.write_bytes(original)
    with open_log(path) as log:
        log.append([COUNTED])
    content, totals = path.read_bytes(), set()
    for length in range(len(original), len(content) + 1):
        path.write_bytes(content[:length])
        with open_log(path) as log:
            [stats] = log.earlier.values()
            log.append([COUNTED])
        with open_log(path) as log:
            assert log.earlier == {"ab12": stats + COUNTED}
        totals.add((stats.shots, stats.errors, stats.discards, stats.seconds))
    assert totals == {(100, 3, 20, 0.5), (200, 6, 40, 1.0)}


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
        (HEADER.replace("errors", "shots").encode(), "shots twice"),
        (HEADER.replace("errors", "wrong").encode(), "line 1.*lacks errors"),
        ((HEADER + ROW.replace("100", "1E+2")[:-1]).encode(), "line 2.*1E.2.*shots"),
        ((HEADER + ROW[:-1] + ',"my note\n\n').encode(), "line 2.*never closed"),
        (b"decoder,shots,errors,discards,seconds,strong_id,json_metadata\nmy own note", "line 2"),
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
