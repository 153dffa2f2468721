"""The cache that channels, matrices and plug-ins share."""

import weakref

import pytest

from gmpsim.options import cache
from gmpsim.options.cache import ContentCache


class Value:
    def __init__(self, content=None):
        self.content = content


def test_a_value_is_shared_while_it_is_in_use_and_then_freed():
    values = ContentCache()
    first = values.get("a", Value)
    assert values.get("a", Value) is first
    assert values.get("b", Value) is not first
    reference = weakref.ref(first)
    del first
    assert reference() is None


def test_the_values_that_were_last_asked_for_are_kept():
    values = ContentCache(keep=2)
    made = []
    for key in "abacab":
        values.get(key, lambda key=key: made.append(key) or (key,))
    assert made == list("abcb")


def test_a_value_that_is_out_of_date_is_replaced():
    values = ContentCache()
    old = values.get("a", Value)
    new = values.get("a", Value, is_current=lambda value: False)
    assert new is not old
    assert values.get("a", Value) is new


@pytest.mark.parametrize("settling", [0, 60])
def test_files_share_a_value_if_their_content_and_options_are_equal(
    tmp_path, monkeypatch, settling
):
    monkeypatch.setattr(cache, "SETTLING_SECONDS", settling)
    values = ContentCache()
    for name, content in {"a": b"1", "copy": b"1", "other": b"2"}.items():
        (tmp_path / name).write_bytes(content)

    def read(name, options=()):
        return values.from_file(str(tmp_path / name), 100, options, Value)

    first = read("a")
    assert read("a") is first
    assert read("copy") is first
    assert read("a", options=("transposed",)) is not first
    assert read("other").content == b"2"
