// The `emulator` module: what stands in for a board's USB port, buses and spare memory.
// Only spare_ram() allocates.
#include "py/mphal.h"
#include "py/runtime.h"

#include "board.h"

#define TIM2_COUNT REGISTER(0x40000024)
#define SPARE_RAM_SIZE (64 * 1024)

static mp_buffer_info_t buffer_of(mp_obj_t object, int access) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, access);
    return buffer;
}

static mp_buffer_info_t start_of(mp_obj_t object, mp_obj_t size) {
    mp_buffer_info_t buffer = buffer_of(object, MP_BUFFER_READ);
    buffer.len = MIN(buffer.len, (size_t)mp_obj_get_int(size));
    return buffer;
}

// instructions(): executed so far, modulo 2^30. Meaningful only while QEMU counts instructions.
static mp_obj_t instructions(void) {
    return MP_OBJ_NEW_SMALL_INT(TIM2_COUNT & 0x3fffffff);
}
static MP_DEFINE_CONST_FUN_OBJ_0(instructions_obj, instructions);

// spare_ram(): 64 KB outside the heap that outlast machine.reset().
static mp_obj_t spare_ram(void) {
    return mp_obj_new_bytearray_by_ref(SPARE_RAM_SIZE, (void *)host_spare_ram);
}
static MP_DEFINE_CONST_FUN_OBJ_0(spare_ram_obj, spare_ram);

// wait(): sleep until the console has a byte.
static mp_obj_t wait(void) {
    console_wait();
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_0(wait_obj, wait);

// readinto(buffer): the console's waiting bytes; returns their count at once.
static mp_obj_t readinto(mp_obj_t object) {
    mp_buffer_info_t buffer = buffer_of(object, MP_BUFFER_WRITE);
    return MP_OBJ_NEW_SMALL_INT(console_take(buffer.buf, buffer.len));
}
static MP_DEFINE_CONST_FUN_OBJ_1(readinto_obj, readinto);

// write(buffer, size): to the console, unchanged.
static mp_obj_t write(mp_obj_t object, mp_obj_t size) {
    mp_buffer_info_t buffer = start_of(object, size);
    return MP_OBJ_NEW_SMALL_INT(mp_hal_stdout_tx_strn(buffer.buf, buffer.len));
}
static MP_DEFINE_CONST_FUN_OBJ_2(write_obj, write);

// call(request, size, reply): wait for the host's answer to a request; returns the answer's size.
static mp_obj_t call(mp_obj_t request_object, mp_obj_t request_size, mp_obj_t reply_object) {
    mp_buffer_info_t request = start_of(request_object, request_size);
    mp_buffer_info_t reply = buffer_of(reply_object, MP_BUFFER_WRITE);
    host_write(HOST_REQUESTS, &request.len, sizeof(request.len));
    host_write(HOST_REQUESTS, request.buf, request.len);
    size_t size;
    if (!host_read(HOST_REPLIES, &size, sizeof(size)) || size > reply.len) {
        mp_raise_msg(&mp_type_RuntimeError, MP_ERROR_TEXT("the host's answer is missing or too long"));
    }
    return MP_OBJ_NEW_SMALL_INT(host_read(HOST_REPLIES, reply.buf, size));
}
static MP_DEFINE_CONST_FUN_OBJ_3(call_obj, call);

static const mp_rom_map_elem_t emulator_names[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_emulator)},
    {MP_ROM_QSTR(MP_QSTR_instructions), MP_ROM_PTR(&instructions_obj)},
    {MP_ROM_QSTR(MP_QSTR_spare_ram), MP_ROM_PTR(&spare_ram_obj)},
    {MP_ROM_QSTR(MP_QSTR_wait), MP_ROM_PTR(&wait_obj)},
    {MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&readinto_obj)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&write_obj)},
    {MP_ROM_QSTR(MP_QSTR_call), MP_ROM_PTR(&call_obj)},
};
static MP_DEFINE_CONST_DICT(emulator_globals, emulator_names);

const mp_obj_module_t emulator_module = {{&mp_type_module}, (mp_obj_dict_t *)&emulator_globals};
MP_REGISTER_MODULE(MP_QSTR_emulator, emulator_module);
