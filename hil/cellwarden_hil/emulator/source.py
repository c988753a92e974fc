"""Fetches MicroPython's source as Debian ships it, without touching the system's apt set-up."""

import hashlib
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

from cellwarden_hil.failures import TargetError

VERSION = "1.25.0"
CHECKOUT_VARIABLE = "CELLWARDEN_MICROPYTHON"

_SUITE = "trixie"
_SHA256 = "7b25be99a502f070b2de81dafc08da7051d992325d6e67daa9045a918fffdbea"
_APT_FOLDER = Path("/etc/apt")
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")


def fetch_source(scratch: Path) -> Path:
    """Download and unpack the source under `scratch`, and return its top folder."""
    mirror = _debian_mirror()
    if not mirror or not shutil.which("apt-get"):
        raise _unavailable("this system has no Debian mirror")
    for folder in ("parts", "lists/partial", "cache/archives/partial"):
        (scratch / folder).mkdir(parents=True)
    signed_by = f"[signed-by={_KEYRING}] " if _KEYRING.exists() else ""
    (scratch / "sources.list").write_text(f"deb-src {signed_by}{mirror} {_SUITE} main\n")
    private = {
        "Dir::Etc::sourcelist": "sources.list",
        "Dir::Etc::sourceparts": "parts",
        "Dir::State::lists": "lists",
        "Dir::Cache": "cache",
    }
    options = [word for key, name in private.items() for word in ("-o", f"{key}={scratch / name}")]
    for action in (["update"], ["source", "--download-only", "micropython"]):
        apt = subprocess.run(["apt-get", *options, *action], cwd=scratch, capture_output=True, text=True)
        if apt.returncode:
            raise _unavailable(f"apt-get {action[0]} said: {apt.stderr.strip().splitlines()[-1]}")
    archive = scratch / f"micropython_{VERSION}+ds.orig.tar.xz"
    if not archive.exists() or hashlib.sha256(archive.read_bytes()).hexdigest() != _SHA256:
        raise _unavailable("the mirror gave another release, or a damaged one")
    with tarfile.open(archive) as tar:
        # The checksum vouches for the content; the oldest Pythons that we support have no filters.
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(scratch)
    return scratch / f"micropython-{VERSION}"


def _debian_mirror() -> str | None:
    """The first mirror in apt's lists that carries a Debian release, in either of apt's formats."""
    release = r"(?:bullseye|bookworm|trixie|forky|sid|stable|testing|unstable)(?:\s|$)"
    lists = _APT_FOLDER / "sources.list.d"
    for path in (lists / "debian.sources", _APT_FOLDER / "sources.list"):
        text = path.read_text() if path.is_file() else ""
        for stanza in text.split("\n\n"):
            address = re.search(r"^URIs:\s*(\S+)", stanza, re.M)
            if address and re.search(rf"^Suites:.*?{release}", stanza, re.M):
                return address[1]
        if line := re.search(rf"^deb\s+(?:\[.*?\]\s+)?(\S+)\s+{release}", text, re.M):
            return line[1]
    return None


def _unavailable(cause: str) -> TargetError:
    return TargetError(
        f"cannot fetch MicroPython {VERSION} ({cause}); run: git clone --depth 1 --branch v{VERSION} "
        f"https://github.com/micropython/micropython && export {CHECKOUT_VARIABLE}=$PWD/micropython"
    )
