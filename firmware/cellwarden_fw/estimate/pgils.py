"""PGILS (doi:10.1002/ese3.1268): identify the cell's resistances while it works.

The paper starts from a batch generalised inverse and goes on recursively. Here the batch is the fit on the
host, whose result and variance the cell file carries; each run is then a further pass that starts from the
last. Only resistances are identified: were the OCV free too, SOC would not be observable. Both sides of
the regression are high-passed, so an error in SOC cannot pass for resistance.
"""

from cellwarden_fw.viper import const, micropython, ptr32

_DT_MS = const(6)
_FAST = const(18)
_POLARISATION = const(20)
_INNOVATION = const(24)
_FIT_ERROR = const(118)
_PGILS = const(131)
_TRENDS = const(159)
_THETA = const(222)
_SENSITIVITIES = const(6)

_QUIET = const(125)  # 2 mV: a load that moves the voltage less than this says nothing


@micropython.viper
def regress(s: ptr32) -> int:
    """Set up the header for `kalman.correct`. 0 when the load does not excite the cell."""
    steps = (30_000 << 5) // s[_DT_MS] + 16  # the high-pass has a time constant of 30 s
    if steps < 32:
        steps = 32
    error = 0
    excitation = 0
    k = 0
    while k < 3:  # the fast terms, the slow terms, then the measured polarisation
        signal = s[_FAST + k] if k < 2 else s[_POLARISATION] + s[_INNOVATION]
        s[_TRENDS + k] += (((signal - s[_TRENDS + k]) << 5) + (steps >> 1)) // steps
        signal -= s[_TRENDS + k]
        if k < 2:
            s[_PGILS + _SENSITIVITIES + k] = signal >> 1
            error -= signal + (((signal >> 2) * (s[_THETA + k] >> 13)) >> 10)
            excitation += signal ^ (signal >> 31)
        else:
            s[_FIT_ERROR] = error + signal
        k += 1
    return 1 if excitation > _QUIET else 0
