import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
import stim

import stimtwist
from stimtwist import InputError, NoSuchGateError


def texts(picture):
    root = ElementTree.fromstring(picture._repr_svg_())
    return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture(scope="module")
def decorated():
    return stimtwist.find(stimtwist.example("reed_muller_15")).decorate("T", dialect="tagged")


@pytest.mark.parametrize("graph", [False, True])
@pytest.mark.slow
def test_all_gates_are_marked(decorated, graph):
    assert texts(stimtwist.draw(decorated, graph=graph)).count("T†") == 15


def test_a_check_shows_a_broken_detector_and_the_gates_that_touch_it():
    result = stimtwist.check("RX 0 1 2\nTICK\nT 0 1 2\nTICK\nMX 0 1 2\nDETECTOR(5) rec[-1] rec[-2]")
    shown = texts(stimtwist.draw(result))
    assert "Broken detector D0 at (5) on line 6" in shown
    assert f"{len(result.broken[0]['gates'])} × T" in shown
    assert "gates that do not touch it" in shown


@pytest.mark.parametrize("graph", [False, True])
def test_a_distance_shows_its_faults(graph):
    result = stimtwist.distance(
        "RX 0 1\nTICK\nZ_ERROR(0.1) 0\nTICK\nMX(0.1) 0 1\nDETECTOR rec[-1] rec[-2]\n"
        "OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    shown = texts(stimtwist.draw(result, graph=graph))
    assert shown.count("Z") + shown.count("M") == len(result.witness) == 2


def test_long_circuits_are_cut_or_refused():
    circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=100)
    assert "Only the first 24 of" in stimtwist.draw(circuit).notices[0]
    assert "Only a part" in stimtwist.draw(circuit, graph=True).notices[0]
    titles = [text for text in texts(stimtwist.draw(circuit, ticks="4:6")) if "tick" in text]
    assert titles == ["tick 4", "tick 5"]
    with pytest.raises(InputError, match="Choose fewer"):
        stimtwist.draw(circuit, ticks=":")
    with pytest.raises(InputError, match="201 wires"):
        stimtwist.draw("RX " + " ".join(map(str, range(201))), graph=True)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"detector": 999}, InputError, "no detector 999"),
        ({"detector": -1}, InputError, "whole number"),
        ({"observable": 1}, InputError, "declares 0"),
        ({"detector": 0, "observable": 0}, InputError, "One region"),
        ({"ticks": "900:"}, InputError, "has ticks 0 to"),
        ({"broken": True}, NoSuchGateError, "No detector is broken"),
    ],
)
def test_refusals(decorated, options, error, message):
    with pytest.raises(error, match=message):
        stimtwist.draw(decorated, **options)


def test_the_crumble_link_marks_the_gates_at_their_tick(decorated):
    entries = stimtwist.draw(decorated).crumble_url.partition("#circuit=")[2].split(";")
    marks = [k for k, entry in enumerate(entries) if re.match(r"POLYGON\(.*,0.75\)", entry)]
    assert sorted(int(entries[k].partition(")")[2]) for k in marks) == list(range(15))
    before = str(decorated.to_stim().flattened()).partition("I[R_Z")[0]
    assert {entries[:k].count("TICK") for k in marks} == {before.count("TICK")}
    assert entries.count("TICK") == decorated.to_stim().num_ticks


def test_users_text_stays_text_and_the_page_loads_nothing(tmp_path):
    text = '<b id="x">$\\a$ & --></b>'
    circuit = stimtwist.Circuit(f"RX[<i>] 0  # {text}\nT 0", source=text + "\x01")
    stimtwist.draw(circuit, title=text).to_file(tmp_path / "page.html")
    tags, links, words = set(), [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(v for k, v in attributes if k.endswith(("href", "src")) and v[0] != "#")

        def handle_data(self, data):
            words.append(data.strip())

    Reader().feed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert words.count(text) == 3
    assert "svg" in tags and tags.isdisjoint({"b", "i", "script", "link", "img"})
    assert links == [stimtwist.draw(circuit).crumble_url]
