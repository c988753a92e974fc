"""The firmware's estimator in plain floats: RP-UKF, PGILS and the cell-spread filter.

It is the reference that the fixed-point code is held to, and the easier of the two to read. It also runs in
MicroPython, to show what floats would cost there, so it uses nothing but lists. Volts, seconds, C-rate, and
SOC from 0 to 1. The figures are those of `estimate/tuning.py`, which gives their reasons. Left out: the
outlook, bleeding, a cell's collapse, sleep, sensor faults and restarts.
"""

from math import sqrt

TAUS_S = (3, 12, 50, 220, 1000)
SOC, MODEL_ERROR, TRANSIENT, OFFSET, GAIN, RESISTANCE = range(6)
ROOT_3 = 1.732


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Kalman:
    """State vectors that share one covariance. `units` are the firmware's, which set its floors and caps."""

    def __init__(self, sigmas: "list[float]", units: "list[float]", count: int = 1) -> None:
        self.n = n = len(units)
        self.units = units
        self.xs = [[0.0] * n for _ in range(count)]
        self.p = [[sigmas[i] ** 2 if i == j else 0.0 for j in range(n)] for i in range(n)]

    def correct(self, h: "list[float]", noise: float, innovations: "list[float]") -> None:
        p, states = self.p, range(self.n)
        total = sum([abs(h[i]) * self.units[i] for i in states])
        noise = max(noise, total / 16)
        cross = [sum([p[i][j] * h[j] for j in states]) for i in states]
        variance = noise * noise + sum([cross[i] * h[i] for i in states])
        gain = [value / variance for value in cross]
        for i in states:
            for j in states:
                p[i][j] -= gain[i] * cross[j]
        for k, x in enumerate(self.xs):
            error = clamp(innovations[k], -total - noise, total + noise)
            for i in states:
                x[i] += gain[i] * error

    def shear(self, i: int, j: int, share: float, noise: float = 0.0) -> None:
        """The covariance after `state i += share * state j`."""
        p = self.p
        for k in range(self.n):
            p[i][k] += share * p[j][k]
        for k in range(self.n):
            p[k][i] += share * p[k][j]
        if p[i][i] < self.units[i] ** 2 / 4:
            p[i][i] += noise


class Label:
    """A prior on the gain that widens with the shortfall found so far."""

    def __init__(self, kalman: Kalman, gain: int) -> None:
        self.kalman, self.gain = kalman, gain
        self.narrow = self.prior = kalman.p[gain][gain]

    def doubt(self, used: float) -> None:
        kalman, gain, p = self.kalman, self.gain, self.kalman.p
        shortfall = max(0, max([x[gain] for x in kalman.xs]))
        wanted = min(self.narrow + (1.2 * shortfall) ** 2, 0.4**2, self.prior * (1 + min(used / 0.01, 0.5)))
        if wanted > self.prior:
            withdrawn = min(1 / self.prior, 1 / p[gain][gain]) * (1 - self.prior / wanted)
            weight = withdrawn / (1 - withdrawn * p[gain][gain])
            self.prior, column = wanted, [row[gain] for row in p]
            for x in kalman.xs:
                x[:] = [x[i] + weight * column[i] * x[gain] for i in range(kalman.n)]
            for i in range(kalman.n):
                p[i] = [p[i][j] + weight * column[i] * column[j] for j in range(kalman.n)]


class Model:
    """The cell model, read from the words of `Cell.to_firmware()`, and its inputs."""

    def __init__(self, words: "list[int]") -> None:
        self.words = words
        self.inputs = [1.0] + [0.0] * 8
        self.coefficients = [0.0] * 10
        self.heat = self.lead = self.warmth = self.fast = self.slow = 0.0
        self.scales = [1.0, 1.0]
        self.kin = 1.0  # how much more than its file the cell heats, and leads at the surface
        self.row = 0

    def drive(self, c: float, dt: float, quickest: float) -> None:
        u = self.inputs
        u[2], u[3] = c, c / (1 + abs(c))
        for k, tau in enumerate(TAUS_S):
            u[4 + k] += (c - u[4 + k]) * min(
                1, dt / ((tau if k < 3 else min(tau, quickest * 4 ** (k - 3))) + dt / 2)
            )
        self.heat += (min(63, c * c / (1 + abs(c) / 4)) - self.heat) * min(1, dt / (50 + dt / 2))

    def locate(self, temp_c: float) -> None:
        w = self.words
        temp = temp_c + 75
        temp += min(20, self.kin * self.heat * w[4] / 1024 * (100 / temp) ** 2)
        self.lead = clamp(self.kin * self.inputs[7] * w[3] / 65536 * (100 / temp) ** 2, -0.3, 0.3)
        row = 8
        while row < 14 and w[row + 1] < temp * 100:
            row += 1
        self.warmth = min(1, (temp * 100 - w[row]) / (w[row + 1] - w[row]))
        self.row = 125 + (row - 8) * 130

    def ocv(self, soc: float) -> float:
        at = clamp(soc * 100 + 4, 0, 107.999)
        low, high = self.words[16 + int(at)], self.words[17 + int(at)]
        return 1 + (low + (high - low) * (at % 1)) * 64e-6

    def voltage(self, soc: float) -> float:
        w, c, u = self.words, self.coefficients, self.inputs
        at = clamp(soc * 12, 0, 11.9999)
        first, up = self.row + int(at) * 10, at % 1
        for k in range(10):
            cool = w[first + k] * (1 - up) + w[first + k + 10] * up
            warm = w[first + k + 130] * (1 - up) + w[first + k + 140] * up
            c[k] = (cool + (warm - cool) * self.warmth - 32768) * 64e-6
        self.fast = c[2] * u[2] + c[3] * u[3] + c[4] * u[4]
        self.slow = c[5] * u[5] + c[6] * u[6] + c[7] * u[7] + c[8] * u[8]
        return self.ocv(soc) + c[0] + c[1] * u[1] + self.polarisation()

    def polarisation(self) -> float:
        return self.fast * self.scales[0] + self.slow * self.scales[1]

    def invert(self, volts: float) -> float:
        soc, step, below, above = -0.04, 1.08, 8.4, 8.4
        for _ in range(8):
            step /= 2
            error = self.voltage(soc + step + self.lead) - volts
            if error > 0:
                above = error
            else:
                soc, below = soc + step, -error
        return soc + step * below / (below + above)


class FloatGauge:
    def __init__(self, words: "list[int]", series: int, guess: "float | None" = None) -> None:
        self.model, self.guess = Model(words), guess
        rough = self.rough = words[6] / 65536
        sigmas = [0, 1, 0, 0.028, sqrt(0.04**2 + (0.375 * rough) ** 2), min(rough + 0.1, 0.25)]
        self.ukf = Kalman(sigmas, [0.25, 2, 1, 1 / 16, 0.5, 0.5])
        self.pgils = Kalman([3.2 * rough, 0.64], [4, 4])
        self.spread = Kalman([0.06, 0.06, 0.2, 0.002], [0.25, 0.5, 0.5, 0.004096], series)
        self.label, self.cell_label = Label(self.ukf, GAIN), Label(self.spread, 1)
        self.pgils_noise = clamp(32 * (words[844] - 32768) * 64e-6 * (0.1 / rough) ** 2, 0.02, 0.25)
        self.identified = 1.0
        self.last_fast = self.last_measured = self.corrections = self.mean_innovation = 0.0
        self.x = self.ukf.xs[0]
        self.trends: list[float] = []
        self.drift = [0.0, 0.0, 0.0]
        self.top = 1.0
        self.emptiest = 0
        self.soc = self.sigma = self.sob = self.curvature = self.warm_up = self.warm_up_rate = 0.0
        self.cell_soc = [0.0] * series

    def step(self, dt_s: float, c_rate: float, cell_volts: "list[float]", temp_c: float) -> None:
        """One estimator step, on the means of a second or more."""
        volts = sum(cell_volts) / len(cell_volts)
        self.sob = sum([(cell / volts - 1) ** 2 for cell in cell_volts]) / len(cell_volts)
        if not self.trends:
            self._start(c_rate, volts, temp_c)
            dt_s = 0.001
        moved = self._advance(dt_s, c_rate, temp_c)
        predicted, h, bend = self._predict()
        innovation, counted = volts - predicted, self.x[SOC]
        bias = h[MODEL_ERROR] * self.x[MODEL_ERROR]
        fit_error = self._identify(dt_s, innovation)
        self.ukf.correct(h, self._noise(dt_s, bend, fit_error), [innovation])
        self.corrections = clamp(self.corrections + self.x[SOC] - counted, -0.125, 0.125)
        self.mean_innovation += (innovation - self.mean_innovation) * min(1, dt_s / (60 + dt_s / 2))
        self._widen_sigma(abs(bias + self.mean_innovation) / h[MODEL_ERROR])
        if len(cell_volts) > 1:
            self._follow(moved, cell_volts, volts)
        self._report(moved)

    def _start(self, c: float, volts: float, temp_c: float) -> None:
        model, p, x = self.model, self.ukf.p, self.x
        load = min(1, abs(c) / 0.15)
        self.warm_up_rate = 1 / max(load, 1 / 256)
        self.warm_up = 30 * self.warm_up_rate
        usual = c / (1 + abs(c) / 0.9)
        hysteresis = 1 if c > -0.1 and volts > model.ocv(0.98) else load if c > 0 else -load
        model.inputs[1:] = [hysteresis, c, c / (1 + abs(c)), c, 0.7 * c, usual, usual, usual / 4]
        model.locate(temp_c)
        p[TRANSIENT][TRANSIENT] = (0.7 * (load + 0.1)) ** 2
        x[SOC] = min(1, model.invert(volts))
        h = self._predict()[1]
        doubt = (model.coefficients[9] / 2) ** 2 + (0.47 * model.polarisation()) ** 2
        doubt = sqrt(doubt + sum([h[i] ** 2 * p[i][i] for i in range(1, 6)]))
        sigma = clamp(
            (model.invert(volts + 1.75 * doubt) - model.invert(volts - 1.75 * doubt)) / 3.5, 0.002, 0.21
        )
        p[SOC][SOC] = sigma**2
        for i in range(1, 6):
            p[SOC][i] = p[i][SOC] = -sigma / doubt * h[i] * p[i][i]
        model.voltage(x[SOC] + model.lead)
        self.trends = [model.fast, model.slow, model.polarisation()]
        if self.guess is not None:
            self.ukf.correct([1, 0, 0, 0, 0, 0], 0.3, [self.guess - x[SOC]])

    def _advance(self, dt: float, c: float, temp_c: float) -> float:
        model, x = self.model, self.x
        c -= x[OFFSET]
        moved = c * dt / 3600
        x[SOC] = clamp(x[SOC] + moved * (1 + x[GAIN]), -0.04, 1.04)
        model.inputs[1] = clamp(model.inputs[1] + moved / 0.03, -1, 1)
        self.warm_up += dt * self.warm_up_rate
        model.drive(c, dt, self.warm_up)
        self._apply_scales()
        model.locate(temp_c)
        self.drift = [self.drift[0] + dt, self.drift[1] + moved, self.drift[2] + abs(moved)]
        if self.drift[0] >= 7.5:
            self._drift(*self.drift)
            self.drift = [0.0, 0.0, 0.0]
        return moved

    def _apply_scales(self) -> None:
        model, lasting, (fast, slow) = self.model, self.x[RESISTANCE], self.pgils.xs[0]
        self.identified = clamp(1 + fast, 0.2, 32)
        kin = model.kin = 1 + min(1, 0.18 + 2.5 * self.rough) * (min(self.identified, 3) - 1)
        model.scales[0] = clamp(self.identified * (1 + lasting), 0.2, 32)
        model.scales[1] = clamp(kin * (1 + lasting / 2) + (1 + slow - kin) / 4, 0.2, 8)

    def _drift(self, dt: float, moved: float, used: float) -> None:
        ukf = self.ukf
        self.label.doubt(used)
        if self.x[GAIN] < 0 and used > 0.0002:  # labels seldom understate
            ukf.correct([0, 0, 0, 0, 1, 0], 0.07 / sqrt(used), [-self.x[GAIN]])
        ukf.shear(SOC, OFFSET, -dt / 3600, 0.00064**2 * dt / 3600)
        ukf.shear(SOC, GAIN, moved)
        fade = used / 1.1 + dt / 20_000
        ukf.shear(MODEL_ERROR, MODEL_ERROR, -fade, 2 * fade)
        self.x[MODEL_ERROR] *= 1 - fade
        ukf.shear(TRANSIENT, TRANSIENT, -dt / 400)
        self.x[TRANSIENT] *= 1 - dt / 400
        self.corrections *= 1 - used / 0.5 - dt / 20_000
        ukf.shear(OFFSET, OFFSET, 0, 0.0018**2 * dt / 3600)
        ukf.shear(GAIN, GAIN, 0, 0.008**2 * used)
        ukf.shear(RESISTANCE, RESISTANCE, 0, 0.044**2 * used)
        self.pgils.shear(0, 0, 0, 0.19**2 * used)
        self.pgils.shear(1, 1, 0, 0.19**2 * used)
        if len(self.cell_soc) > 1:
            self.cell_label.doubt(used)
            self.spread.shear(0, 1, moved, 0.0009**2 * dt / 3600)
            self.spread.shear(1, 1, 0, 0.008**2 * used)
            self.spread.shear(2, 2, 0, 0.06**2 * used)

    def _predict(self) -> "tuple[float, list[float], float]":
        """Three sigma points along SOC give the voltage, its slope and its bend."""
        model, x = self.model, self.x
        reach = max(0.002, ROOT_3 * sqrt(self.ukf.p[SOC][SOC]))
        self.surface = x[SOC] + model.lead
        high, low, centre = [model.voltage(self.surface + step) for step in (reach, -reach, 0)]
        bend = (high + low - 2 * centre) / 6
        c, slope = model.coefficients, max(0, high - low) / (2 * reach)
        fast, slow = abs(model.fast * model.scales[0]), abs(model.slow * model.scales[1])
        error = model.words[5] * 16e-6 * (0.8 + 0.75 * min(slope, 8)) + 0.14 * c[9] + 0.023 * slow
        error += clamp(c[9] - 0.04, 0, fast + slow)
        sag = model.fast * self.identified + model.slow * model.kin / 2
        h = [slope, error, c[7] / 4 + c[8], -c[2] - sum(c[4:9]), 0, sag]
        predicted = centre + bend + self.curvature + error * x[MODEL_ERROR] + h[TRANSIENT] * x[TRANSIENT]
        return predicted, h, bend

    def _noise(self, dt: float, bend: float, fit_error: float) -> float:
        model = self.model
        change = abs(self.last_fast * self.identified)
        noise = 10 * (model.coefficients[9] + 0.0007) / sqrt(0.5 + abs(model.inputs[6]))
        noise += 0.53 * abs(model.fast * model.scales[0]) + 4 * min(abs(fit_error), 3 * change)
        noise += 4 * abs(bend) + 8.1 * sqrt(self.sob)
        return noise * (dt + 14) / (6.5 * dt + 8.5)

    def _identify(self, dt: float, innovation: float) -> float:
        """Returns the part of the high-passed voltage that the resistances did not explain."""
        model, theta = self.model, self.pgils.xs[0]
        passed = []
        for k, signal in enumerate((model.fast, model.slow, model.polarisation() + innovation)):
            self.trends[k] += (signal - self.trends[k]) * min(1, dt / (30 + dt / 2))
            passed.append(signal - self.trends[k])
        fast, slow, measured = passed
        error = measured - (1 + theta[0]) * fast - (1 + theta[1]) * slow
        fall = self.last_fast - fast
        surprised = self.last_measured - measured > 0.03 + 2 * self.identified * fall
        if fall > 0.002 + abs(model.fast) / 4 and surprised and self.mean_innovation >= -0.03:
            self.pgils.p[0][0] = 3.5**2
        self.last_fast, self.last_measured = fast, measured
        if abs(fast) + abs(slow) > 0.002 and self.surface + self.spread.xs[self.emptiest][0] > 0.15:
            self.pgils.correct([fast, slow], self.pgils_noise, [error])
        return error

    def _widen_sigma(self, disagreement: float) -> None:
        apart = self.spread.p[0][0] if len(self.cell_soc) > 1 else 0
        sigma = sqrt(self.ukf.p[SOC][SOC] + apart + self.corrections**2)
        self.sigma = min(sigma * clamp(1 + 1.5 * (disagreement - 2), 1, 4), 0.25)

    def _follow(self, moved: float, cell_volts: "list[float]", volts: float) -> None:
        model, cells = self.model, self.spread.xs
        polarisation = model.polarisation()
        for cell in cells:
            cell[0] += moved * cell[1]
        ocvs = [model.ocv(self.surface + cell[0]) for cell in cells]
        mean_ocv = sum(ocvs) / len(cells)
        self.curvature = mean_ocv - model.ocv(self.surface)
        errors = [
            cell_volts[k] - volts - (ocvs[k] - mean_ocv) - polarisation * cell[2] - cell[3]
            for k, cell in enumerate(cells)
        ]
        noise = 0.016 + abs(polarisation) / 4 + 4.05 * sqrt(self.sob)
        emptiest = self.surface + cells[self.emptiest][0]
        slope = max(0, model.ocv(emptiest + 0.03) - model.ocv(emptiest - 0.03)) / 0.06
        self.spread.correct([slope, 0, polarisation, 1], noise, errors)

    def _report(self, moved: float) -> None:
        socs = [max(0, self.x[SOC] + cell[0]) for cell in self.spread.xs]
        highest, top = max(socs), self.top
        holds = [1 / (1 + self.x[GAIN] + cell[1]) for cell in self.spread.xs]
        left = [soc * holds[k] for k, soc in enumerate(socs)]
        room = min([(top - soc) * holds[k] for k, soc in enumerate(socs)])
        self.emptiest = left.index(min(left))
        self.cell_soc = [min(1, soc / top) for soc in socs]
        self.soc = min(left) / (min(left) + room) if room > 0 else 1.0
        self.top = highest if highest > top else max(1, top + min(moved, 0) / 2)
