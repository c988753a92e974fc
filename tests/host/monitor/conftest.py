import shutil
import signal
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_S = 120


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no chromium on PATH")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, timeout=1000 * PATIENCE_S)


@pytest.fixture
def page(browser):
    """A tab that fails its test if a script throws, or if anything is asked of another host."""
    tab = browser.new_page()
    tab.set_default_timeout(1000 * PATIENCE_S)
    errors, requests = [], []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    tab.close()
    assert errors == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)


@pytest.fixture
def monitor(tmp_path):
    """Start the real command. Gives its address, and a function that stops it and returns its output."""
    started = []

    def start(*options):
        command = [sys.executable, "-m", "cellwarden", "monitor", "--no-browser", *map(str, options)]
        process = subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        started.append(process)

        def stop():
            process.send_signal(signal.SIGTERM)  # a shell may start tests with SIGINT ignored
            output, _ = process.communicate(timeout=PATIENCE_S)
            assert process.returncode == 0, output
            return output

        line = process.stdout.readline()
        assert "http://" in line, line
        return line[line.index("http://") :].split()[0], stop

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def eventually():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
