import pytest

from cellwarden.errors import InputError
from cellwarden.toml_file import read_toml


def test_a_code_page_is_harmless_in_comments_and_degrees(tmp_path):
    (tmp_path / "file").write_text('note = "25 °C"  # Батарея', encoding="cp1251")
    assert read_toml(tmp_path / "file", "cell file") == {"note": "25 °C"}


@pytest.mark.parametrize(("name", "encoding"), [("Батарея", "cp1251"), ("电池", "gbk"), ("性能", "cp932")])
def test_a_name_in_a_code_page_is_refused_and_not_misread(tmp_path, name, encoding):
    (tmp_path / "file").write_text(f'name = "{name}"', encoding=encoding)
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_toml(tmp_path / "file", "cell file")
