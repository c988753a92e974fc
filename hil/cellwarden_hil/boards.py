"""Where the board folders are: beside the packages in a checkout, inside this one in a wheel."""

from pathlib import Path


def board_folder(name: str) -> Path:
    package = Path(__file__).resolve().parent
    packed = package / "board_files"
    return (packed if packed.is_dir() else package.parents[1] / "boards") / name
