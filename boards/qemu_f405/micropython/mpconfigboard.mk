# Board definition for MicroPython's ports/qemu: an STM32F405 set up as a Pyboard v1.1 is.
QEMU_ARCH = arm
QEMU_MACHINE = netduinoplus2
LDSCRIPT = mcu/arm/stm32.ld
FROZEN_MANIFEST =
# The most that the host may ask for. It asks for a Pyboard's 100 KB unless stand-ins need room as well.
MICROPY_HEAP_SIZE = 120320
MICROPY_VFS_FAT = 1

# The Pyboard's build optimises even the interpreter loop for size, which shows in instruction counts.
override CSUPEROPT = -Os

CFLAGS += -mthumb -mcpu=cortex-m4 -mfloat-abi=soft -DQEMU_SOC_STM32 -DMICROPY_HW_MCU_NAME='"STM32F405"'
CFLAGS += -I$(BOARD_DIR) -DMP_CONFIGFILE='"pyboard_like.h"'
# A newer compiler's warnings about MicroPython's own sources must not stop a user's build.
CFLAGS_EXTRA += -Wno-error

SRC_BOARD_O = shared/runtime/gchelper_native.o shared/runtime/gchelper_thumb2.o
SRC_C += shared/timeutils/timeutils.c
SRC_C += $(addprefix $(BOARD_DIR)/,boot.c console.c disk.c host.c modemulator.c)

# The port has no hooks for a board's start-up, reset or console, so the linker swaps ours in.
LDFLAGS += -Wl,--wrap=main,--wrap=exit,--wrap=mp_hal_stdin_rx_chr
