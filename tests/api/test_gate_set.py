from stimtwist.api.codes import find_on_code
from stimtwist.codes.code import Code


def test_notices_stay_text_in_html():
    gates = find_on_code(Code.from_json({"n": 1, "x_checks": [], "z_checks": [], "<b>": 0}))
    assert "&lt;b&gt;" in gates._repr_html_() and "<b>" not in gates._repr_html_()


def test_the_summary_is_short_and_the_json_whole():
    gates = find_on_code(Code(50, [], []))
    assert str(gates).splitlines()[0].startswith("Logical group: Z8^50 on 50 logical variables")
    assert len(str(gates).splitlines()) == 22
    assert len(gates.to_json()["generators"]) == 50
    assert all(generator.name in gates for generator in gates.generators)
