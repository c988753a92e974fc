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

# The input bits
BUTTON, USB_POWER, USB_STALLED, WAKE_WIRE, PLUG_OUT, SERIAL_WAITING, CAN_INTERRUPT = 1, 2, 4, 8, 16, 32, 64

BOOT, RESET, SLEEP, WATCHDOG_START, WATCHDOG_FEED, PEEK, POKE, PIN = range(8)
I2C_START, I2C_READ, I2C_WRITE, UART_START, UART_WRITE, UART_WAITING, UART_READ, USB_WAIT = range(8, 16)
CAN_START, CAN_STOP, CAN_FILTER, CAN_CALLBACK, CAN_SEND, CAN_RECEIVE = range(16, 22)
SCREEN_CLEAR, SCREEN_TEXT, SCREEN_SHOW, SCREEN_POWER = range(22, 26)
FLASH_IMAGE, FLASH_ERASE, NOTHING, SECTOR_BYTES, RTC, STOP, STAND_BY = range(26, 33)

REMOTE_FRAME = 0x80  # added to the length code of a frame that was received
