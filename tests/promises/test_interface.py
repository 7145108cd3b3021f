from tests.promises.interface import lines, recorded


def test_nothing_public_has_gone_or_changed():
    assert sorted(recorded() - set(lines())) == []


def test_everything_public_is_on_record():
    assert sorted(set(lines()) - recorded()) == [], "run python -m tests.promises.interface"
