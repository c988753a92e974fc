"""The calls from the device's modules to the host's hardware models.

A request is the call, two arguments and the instructions spent since the last reply (int32 each), then
data. A reply is a status, CAN frames waiting to go, CAN frames received and input bits (a byte each),
ticks_ms and a value (int32 each), then data.
"""

REQUEST_HEADER = 16
REPLY_HEADER = 12

# A status is 0, an errno, or one of these.
VALUE_ERROR = 254
RESET_NOW = 255

BUTTON = 1
USB_POWER = 2

BOOT, RESET, SLEEP, WATCHDOG_START, WATCHDOG_FEED, PEEK, POKE, PIN = range(8)
I2C_START, I2C_READ, I2C_WRITE, CAN_START, CAN_FILTER, CAN_SEND, CAN_RECEIVE, UART_WRITE = range(8, 16)
FLASH_IMAGE, FLASH_ERASE, SCREEN_CLEAR, SCREEN_TEXT, SCREEN_SHOW, NOTHING, SECTOR_BYTES, MAY_BLOCK = range(
    16, 24
)
