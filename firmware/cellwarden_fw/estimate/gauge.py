"""The fuel gauge: a voltage look-up at power-up, then charge counting."""

from array import array

from cellwarden_fw.viper import const

DOUBT_VOLTAGE = const(1)
DOUBT_CURRENT = const(2)


class Gauge:
    def __init__(
        self, cell_model: bytes, series: int, parallel: int, cutoff_mv: int, max_discharge_ma: int
    ) -> None:
        self._model = array("i", cell_model)
        self.series = series
        self.rated_mah = self.capacity_mah = self._model[0] * parallel
        self.resistance_uohm = self.polarisation_uohm = self._model[1] // parallel
        self.soc_ppm = self._soc = self.time_left_s = self.time_left_low_s = -1
        self.soc_sigma_ppm = 20000
        self.voltage_pred_uv = self.voltage_uv = self.current_ma = self.offset_ma = self.sob_ppb = 0
        self.energy_left_mwh = self.weak_cell = self.failed = self._rest = 0
        self.current_2s_ma = self.current_30s_ma = max_discharge_ma
        self.bleed_ma = array("i", [0] * series)
        self.cell_soc_ppm = array("i", [0] * series)
        self.cell_sigma_ppm = array("i", [20000] * series)
        self.cell_capacity_mah = array("i", [self.rated_mah] * series)
        self.cell_resistance_uohm = array("i", [self.resistance_uohm] * series)
        self.memory = array("i", [0] * (40 + 6 * series))
        self._gathered_ms = 1000

    def guess(self, soc_ppm: int) -> None:
        self._soc = soc_ppm

    def anchor_full(self) -> None:
        self._soc = 1000000

    def save(self) -> None:
        self.memory[0] = 1
        self.memory[1] = self._soc

    def restore(self, continuing: bool) -> bool:
        if self.memory[0] == 1 and continuing:
            self._soc = self.memory[1]
        return self.memory[0] == 1

    def step(self, dt_ms: int, current_ma: int, cell_uv: "array[int]", temp_cdeg: int, doubt: int) -> bool:
        if self._soc < 0:
            self._soc = 0
            while self._soc < 1000000 and self._model[2 + self._soc // 10000] < cell_uv[0]:
                self._soc += 10000
        self._rest += current_ma * dt_ms * 5
        self._soc += self._rest // (18 * self.rated_mah)
        self._soc = min(max(self._soc, 0), 1000000)
        self._rest %= 18 * self.rated_mah
        self._gathered_ms += dt_ms
        if self._gathered_ms < 900:
            return False
        self._gathered_ms = 0
        self.soc_ppm = self._soc
        self.voltage_pred_uv = self.voltage_uv or cell_uv[0]
        self.voltage_uv = cell_uv[0]
        self.current_ma = current_ma
        for cell in range(self.series):
            self.cell_soc_ppm[cell] = self._soc
        self.time_left_s = -1
        if current_ma < -self.rated_mah // 20:
            self.time_left_s = self._soc // 278 * self.rated_mah // -current_ma
        self.time_left_low_s = self.time_left_s
        return True
