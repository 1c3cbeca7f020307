import pytest

from marginflow import InputError
from marginflow.writing import write_texts


def test_files_are_replaced_together_or_not_at_all(tmp_path):
    write_texts(tmp_path, {"a": "first"})
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_texts(tmp_path, {"a": "second", "b": "second"})
    assert (tmp_path / "a").read_text("utf-8") == "first"
    write_texts(tmp_path, {"a": "third", "c": "third"})
    assert (tmp_path / "a").read_text("utf-8") == "third"
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["a", "b", "c"]
