"""The product as a user installs it: from a wheel or a git URL, and run far from the checkout."""

import ast
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Libraries come from the environment that runs the tests, so no network is needed.
OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, ROOT, cwd=folder)
    return next(folder.glob("cellwarden-*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_install(source, tmp_path):
    home = tmp_path / "an environment"
    venv.create(home, symlinks=True)
    # Python does not follow the .pth files of a folder added this way, so the checkout stays out of sight.
    (next(home.glob("lib/*/site-packages")) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin/python"
    run(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", source(tmp_path), cwd=tmp_path)

    where = "from cellwarden_hil.boards import board_folder; print(board_folder('pyboard_bq76952'))"
    board = Path(run(python, "-c", where, cwd=tmp_path).strip())
    assert board.is_relative_to(home.resolve())
    assert (board / "main.py").is_file()
    run(home / "bin/cellwarden", "demo", "--out", "flight", cwd=tmp_path)
    assert "<svg" in (tmp_path / "flight/report.html").read_text(encoding="utf-8")


def normal(name):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", name)[0]).lower()


def libraries_imported(*folders):
    distributions = packages_distributions()
    found = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            tops = {name.partition(".")[0] for name in names} - {"tests", "tools"}
            found |= {normal(distributions[top][0]) for top in tops if top in distributions}
    return found - {"cellwarden"}


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for_users = project["dependencies"] + [
        name for extra in extras if extra != "dev" for name in extras[extra]
    ]
    assert libraries_imported("hil", "host") - set(map(normal, for_users)) == set()
    assert libraries_imported("tools", "tests") - set(map(normal, for_users + extras["dev"])) == set()
