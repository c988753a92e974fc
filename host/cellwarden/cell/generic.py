"""Typical cells of each chemistry: for a pack with no file of its own, and where a fit starts from."""

from dataclasses import replace
from functools import cache

from cellwarden.cell.file import Cell, load_shipped
from cellwarden.cell.model import FIRST_RC, OHMIC

# A slow sag that the file expects and the cell lacks reads as charge, whereas extra sag is learned.
# On the flat curve of LFP a few millivolts are tens of points.
_SLOW_SHARE = {"lipo": 0.6, "lihv": 0.6, "li-ion": 0.6, "lfp": 0.2}
# For each C. The pouches were measured at their tabs, and beside them a pack's leads matter.
_LEADS_V = {"lipo": 0.010, "lihv": 0.010}


@cache
def generic_cell(chemistry: str) -> Cell:
    return load_shipped(f"generic-{chemistry}")


def for_any_pack(typical: Cell) -> Cell:
    """The mean of measured cells, as a file that is safe to fly on."""
    terms, share = typical.terms.copy(), _SLOW_SHARE[typical.chemistry]
    terms[FIRST_RC + 1 :] *= share
    terms[OHMIC] += _LEADS_V.get(typical.chemistry, 0)
    return replace(typical, terms=terms, diffusion_h=share * typical.diffusion_h)


def as_measured(generic: Cell) -> Cell:
    """The reverse: the best guess at what logs leave open, such as which lag a steady sag is in."""
    terms, share = generic.terms.copy(), _SLOW_SHARE[generic.chemistry]
    terms[FIRST_RC + 1 :] /= share
    terms[OHMIC] -= _LEADS_V.get(generic.chemistry, 0)
    return replace(generic, terms=terms, diffusion_h=generic.diffusion_h / share)
