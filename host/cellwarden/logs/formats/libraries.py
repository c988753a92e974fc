"""Calling other people's decoders: optional, chatty, and free to raise anything on a damaged file."""

import importlib
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from types import ModuleType

from cellwarden.errors import InputError


def optional_library(module: str, extra: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"reading this {kind} needs {module.split('.')[0]}; run: pip install 'cellwarden[{extra}]'"
        ) from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"this {kind} is damaged, cut short or of an unknown version ({cause})") from None
    finally:
        logging.disable(level)
