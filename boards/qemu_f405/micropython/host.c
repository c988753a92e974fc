// The command line is a descriptor number for each host_file_t, the spare RAM's address and the heap's size.
#include <stdio.h>
#include <string.h>

#include "board.h"

enum { OPEN = 0x01, CLOSE = 0x02, WRITE = 0x05, READ = 0x06, SEEK = 0x0a, LENGTH = 0x0c, COMMAND_LINE = 0x15 };
enum { MODE_READ = 1, MODE_UPDATE = 3, MODE_WRITE = 5 };

uintptr_t host_spare_ram, host_heap_size;
static uintptr_t handles[HOST_FILE_COUNT];

static uintptr_t semihost(int operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    uintptr_t block[] = {first, second, third};
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t *r1 __asm__("r1") = block;
    __asm__ volatile ("bkpt 0xab" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}

static unsigned next_number(const char **text) {
    unsigned number = 0;
    for (; **text >= '0'; ++*text) {
        number = number * 10 + (**text - '0');
    }
    ++*text;
    return number;
}

void host_connect(void) {
    static const uint8_t modes[HOST_FILE_COUNT] = {MODE_UPDATE, MODE_READ, MODE_READ, MODE_WRITE};
    char line[80], path[24];
    semihost(COMMAND_LINE, (uintptr_t)line, sizeof(line), 0);
    const char *rest = line;
    for (int file = 0; file < HOST_FILE_COUNT; file++) {
        snprintf(path, sizeof(path), "/dev/fd/%u", next_number(&rest));
        handles[file] = semihost(OPEN, (uintptr_t)path, modes[file], strlen(path));
    }
    host_spare_ram = next_number(&rest);
    host_heap_size = next_number(&rest);
}

void host_disconnect(void) {
    for (int file = 0; file < HOST_FILE_COUNT; file++) {
        semihost(CLOSE, handles[file], 0, 0);
    }
}

// Both calls answer with the count NOT moved, and a pipe may move only a part.
static size_t transfer(int operation, host_file_t file, uintptr_t data, size_t size) {
    size_t done = 0;
    while (done < size) {
        size_t left = semihost(operation, handles[file], data + done, size - done);
        if (left >= size - done) {
            break;
        }
        done = size - left;
    }
    return done;
}

size_t host_read(host_file_t file, void *data, size_t size) {
    return transfer(READ, file, (uintptr_t)data, size);
}

void host_write(host_file_t file, const void *data, size_t size) {
    transfer(WRITE, file, (uintptr_t)data, size);
}

void host_seek(host_file_t file, size_t position) {
    semihost(SEEK, handles[file], position, 0);
}

size_t host_length(host_file_t file) {
    return semihost(LENGTH, handles[file], 0, 0);
}
