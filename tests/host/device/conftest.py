import pytest


@pytest.fixture
def pack_text():
    return 'cell = "generic-lipo"\ncapacity_ah = 5.0\nseries = 6\n'


@pytest.fixture
def pack_file(tmp_path, pack_text):
    path = tmp_path / "pack.toml"
    path.write_text(pack_text)
    return path
