// USART1 is the console. It is read by interrupt, so that a waiting device sleeps and Ctrl-C works.
// A byte on USART2, or a processor fault, raises an exception on the spot: that is how the host gets a
// traceback even out of native code. The device is good for nothing else afterwards.
#include "py/runtime.h"
#include "shared/runtime/interrupt_char.h"

#include "board.h"

#define CONSOLE 0x40011000
#define HALT_LINE 0x40004400
#define STATUS(usart) REGISTER(usart)
#define DATA(usart) REGISTER(usart + 0x04)
#define CONTROL(usart) REGISTER(usart + 0x0c)
#define RECEIVED 0x20
#define ENABLE_WITH_RECEIVE_INTERRUPT 0x202c

#define CONSOLE_IRQ 37
#define HALT_IRQ 38
#define HARD_FAULT_VECTOR 3
#define FIRST_IRQ_VECTOR 16
#define VECTOR_TABLE_ADDRESS REGISTER(0xe000ed08)
#define ENABLE_IRQ(irq) (REGISTER(0xe000e104) = 1 << (irq - 32))
#define DISABLE_IRQ(irq) (REGISTER(0xe000e184) = 1 << (irq - 32))

static uint8_t ring[1024];
static volatile size_t ring_in, ring_out;

static void on_console_byte(void) {
    if (ring_in - ring_out == sizeof(ring)) {
        DISABLE_IRQ(CONSOLE_IRQ);  // QEMU holds back further bytes until this one is read
    } else if (STATUS(CONSOLE) & RECEIVED) {
        int byte = DATA(CONSOLE) & 0xff;
        if (byte == mp_interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            ring[ring_in++ % sizeof(ring)] = byte;
        }
    }
}

static void on_halt(void) {
    mp_raise_msg(&mp_type_KeyboardInterrupt, MP_ERROR_TEXT("halted by the host"));
}

static void on_fault(void) {
    mp_raise_msg(&mp_type_BaseException, MP_ERROR_TEXT("processor fault"));
}

__attribute__((aligned(256))) static void (*const vectors[])(void) = {
    [HARD_FAULT_VECTOR] = on_fault,
    [FIRST_IRQ_VECTOR + CONSOLE_IRQ] = on_console_byte,
    [FIRST_IRQ_VECTOR + HALT_IRQ] = on_halt,
};

void console_start(void) {
    VECTOR_TABLE_ADDRESS = (uintptr_t)vectors;
    CONTROL(CONSOLE) = CONTROL(HALT_LINE) = ENABLE_WITH_RECEIVE_INTERRUPT;
    ENABLE_IRQ(CONSOLE_IRQ);
    ENABLE_IRQ(HALT_IRQ);
}

void console_wait(void) {
    __asm__ volatile ("cpsid i");
    if (ring_in == ring_out) {
        __asm__ volatile ("wfi");
    }
    __asm__ volatile ("cpsie i; isb");
}

size_t console_take(uint8_t *data, size_t size) {
    size_t count = 0;
    while (count < size && ring_out != ring_in) {
        data[count++] = ring[ring_out++ % sizeof(ring)];
    }
    ENABLE_IRQ(CONSOLE_IRQ);
    return count;
}

int __wrap_mp_hal_stdin_rx_chr(void) {
    uint8_t byte;
    while (!console_take(&byte, 1)) {
        console_wait();
        mp_handle_pending(true);
    }
    return byte;
}
