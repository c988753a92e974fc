// A Pyboard's order of start-up: mount /flash, boot.py, main.py, REPL.
#include "py/gc.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/runtime/pyexec.h"

#include "board.h"

#define STACK_LIMIT (7 * 1024)
#define TIM2 0x40000000
#define RESET_CONTROL REGISTER(0xe000ed0c)
#define REQUEST_RESET 0x05fa0004

static uint32_t heap[MICROPY_HEAP_SIZE / sizeof(uint32_t)];

static void start_instruction_counter(void) {
    REGISTER(TIM2 + 0x28) = 0;  // prescaler
    REGISTER(TIM2 + 0x2c) = UINT32_MAX;  // reload value
    REGISTER(TIM2) = 1;
}

int __wrap_main(int argc, char **argv) {
    mp_stack_ctrl_init();
    mp_stack_set_limit(STACK_LIMIT);
    host_connect();
    console_start();
    start_instruction_counter();
    for (;;) {
        gc_init(heap, (char *)heap + MIN(host_heap_size, sizeof(heap)));
        mp_init();
        disk_mount();
        // A soft reset from the raw REPL skips main.py, which is what lets mpremote in.
        if (pyexec_file_if_exists("boot.py") && pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
            pyexec_file_if_exists("main.py");
        }
        while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl() : pyexec_friendly_repl())) {
        }
        mp_printf(&mp_plat_print, "MPY: soft reboot\n");
        gc_sweep_all();
        mp_deinit();
    }
}

// The port makes machine.reset() a call of exit().
void __wrap_exit(int status) {
    host_disconnect();
    RESET_CONTROL = REQUEST_RESET;
    for (;;) {
    }
}
