"""`stm`: single words of the address space."""

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask

RCC, RCC_AHB1ENR, RCC_APB1ENR = 0x40023800, 0x30, 0x40
PWR, PWR_CR, PWR_CSR = 0x40007000, 0, 4
RTC, RTC_BKP0R = 0x40002800, 0x50


class _Words:
    def __getitem__(self, address: int) -> int:
        return ask(calls.PEEK, address)

    def __setitem__(self, address: int, value: int) -> None:
        ask(calls.POKE, address, value)


mem32 = _Words()
