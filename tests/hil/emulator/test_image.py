import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellwarden_hil.emulator import image, source
from cellwarden_hil.failures import TargetError


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(image, "user_cache_path", lambda name: tmp_path / "cache")
    monkeypatch.delenv(source.CHECKOUT_VARIABLE, raising=False)


def checkout_with(makefile, folder, monkeypatch):
    for name, text in {"ports/qemu/Makefile": makefile, "py/mpconfig.h": ""}.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(text)
    monkeypatch.setenv(source.CHECKOUT_VARIABLE, str(folder))


def test_missing_packages_are_named_with_the_command_that_installs_them(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    command = "apt-get install -y qemu-system-arm gcc-arm-none-eabi make libnewlib-arm-none-eabi$"
    with pytest.raises(TargetError, match=command):
        image.micropython_image()


def test_a_system_without_debians_mirror_is_told_of_the_other_way(tmp_path, monkeypatch):
    (tmp_path / "sources.list").write_text("deb http://localhost/ubuntu jammy main\n")
    monkeypatch.setattr(source, "_APT_FOLDER", tmp_path)
    with pytest.raises(TargetError, match="no Debian mirror.*git clone.*CELLWARDEN_MICROPYTHON"):
        image.micropython_image()


def test_a_folder_that_is_no_checkout_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(source.CHECKOUT_VARIABLE, str(tmp_path))
    with pytest.raises(TargetError, match="no ports/qemu"):
        image.micropython_image()


def test_two_who_need_it_at_once_get_one_whole_build(tmp_path, monkeypatch):
    recipe = "echo built >> builds; sleep 0.3; mkdir $(BUILD); echo whole > $(BUILD)/firmware.elf"
    checkout_with(f"all:\n\t{recipe}\n", tmp_path / "checkout", monkeypatch)

    def content_after(delay_s):
        time.sleep(delay_s)
        return image.micropython_image().read_text()

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(content_after, [0, 0, 0.1])) == ["whole\n"] * 3
    assert (tmp_path / "checkout/ports/qemu/builds").read_text() == "built\n"


def test_a_failed_build_leaves_its_log_and_no_image(tmp_path, monkeypatch):
    checkout_with("all:\n\techo it broke; false\n", tmp_path / "checkout", monkeypatch)
    with pytest.raises(TargetError, match="build.log"):
        image.micropython_image()
    assert "it broke" in (tmp_path / "cache/build.log").read_text()
    assert not list((tmp_path / "cache").glob("*.elf"))
