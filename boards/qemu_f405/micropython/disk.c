// /flash: FAT, as on a Pyboard, in a file of the host. It costs the heap what a Pyboard's does.
#include "py/runtime.h"
#include "extmod/vfs.h"
#include "extmod/vfs_fat.h"

#include "board.h"

#define BLOCK 512

static mp_uint_t read_blocks(uint8_t *data, uint32_t block, uint32_t count) {
    host_seek(HOST_DISK, block * BLOCK);
    return host_read(HOST_DISK, data, count * BLOCK) != count * BLOCK;
}

static mp_uint_t write_blocks(const uint8_t *data, uint32_t block, uint32_t count) {
    host_seek(HOST_DISK, block * BLOCK);
    host_write(HOST_DISK, data, count * BLOCK);
    return 0;
}

static mp_obj_t control(mp_obj_t self, mp_obj_t operation, mp_obj_t argument) {
    switch (mp_obj_get_int(operation)) {
        case MP_BLOCKDEV_IOCTL_BLOCK_COUNT:
            return MP_OBJ_NEW_SMALL_INT(host_length(HOST_DISK) / BLOCK);
        case MP_BLOCKDEV_IOCTL_BLOCK_SIZE:
            return MP_OBJ_NEW_SMALL_INT(BLOCK);
        default:
            return MP_OBJ_NEW_SMALL_INT(0);
    }
}
static MP_DEFINE_CONST_FUN_OBJ_3(control_obj, control);

// HOST_INSTALL holds entries of a path's length, the content's length (-1 for a folder), path, content.
static void format_and_install(FATFS *volume) {
    uint8_t block[BLOCK];
    f_mkfs(volume, FM_FAT | FM_SFD, 0, block, sizeof(block));
    f_mount(volume);
    struct { int32_t path_size, content_size; } entry;
    while (host_read(HOST_INSTALL, &entry, sizeof(entry))) {
        block[host_read(HOST_INSTALL, block, entry.path_size)] = 0;
        if (entry.content_size < 0) {
            f_mkdir(volume, (char *)block);
            continue;
        }
        FIL file;
        f_open(volume, &file, (char *)block, FA_WRITE | FA_CREATE_ALWAYS);
        for (int left = entry.content_size; left > 0; left -= BLOCK) {
            UINT size = host_read(HOST_INSTALL, block, MIN(left, BLOCK)), written;
            if (f_write(&file, block, size, &written) != FR_OK || written != size) {
                mp_printf(&mp_plat_print, "/flash is full\n");
                return;
            }
        }
        f_close(&file);
    }
}

void disk_mount(void) {
    fs_user_mount_t *fat = m_new0(fs_user_mount_t, 1);
    fat->base.type = &mp_fat_vfs_type;
    fat->fatfs.drv = fat;
    fat->blockdev.flags = MP_BLOCKDEV_FLAG_NATIVE | MP_BLOCKDEV_FLAG_HAVE_IOCTL;
    fat->blockdev.block_size = BLOCK;
    fat->blockdev.readblocks[2] = (mp_obj_t)read_blocks;
    fat->blockdev.writeblocks[0] = mp_const_true;  // anything but null, which would mean read-only
    fat->blockdev.writeblocks[2] = (mp_obj_t)write_blocks;
    fat->blockdev.u.ioctl[0] = MP_OBJ_FROM_PTR(&control_obj);
    fat->blockdev.u.ioctl[1] = mp_const_none;
    if (f_mount(&fat->fatfs) == FR_NO_FILESYSTEM) {
        format_and_install(&fat->fatfs);
    }

    mp_vfs_mount_t *mount = m_new0(mp_vfs_mount_t, 1);
    mount->str = "/flash";
    mount->len = 6;
    mount->obj = MP_OBJ_FROM_PTR(fat);
    MP_STATE_VM(vfs_mount_table) = MP_STATE_VM(vfs_cur) = mount;
    mp_obj_list_append(mp_sys_path, MP_OBJ_NEW_QSTR(MP_QSTR__slash_flash));
    mp_obj_list_append(mp_sys_path, MP_OBJ_NEW_QSTR(MP_QSTR__slash_flash_slash_lib));
}
