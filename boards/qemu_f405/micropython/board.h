#pragma once

#include <stddef.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

// host.c: files that the host left open for us, reached by ARM semihosting.
typedef enum { HOST_DISK, HOST_INSTALL, HOST_REPLIES, HOST_REQUESTS, HOST_FILE_COUNT } host_file_t;
extern uintptr_t host_spare_ram, host_heap_size;
void host_connect(void);
void host_disconnect(void);
size_t host_read(host_file_t file, void *data, size_t size);
void host_write(host_file_t file, const void *data, size_t size);
void host_seek(host_file_t file, size_t position);
size_t host_length(host_file_t file);

// console.c
void console_start(void);
void console_wait(void);
size_t console_take(uint8_t *data, size_t size);

// disk.c
void disk_mount(void);
