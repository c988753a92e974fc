"""Words that every MicroPython build of a Pyboard's size has in ROM, so that as names they cost no heap.

Those that mean something to the compiler are left out.
"""

ROM_NAMES = """
e gc id io os pi re EIO GS8 INT PTR all bin chr cos dir erf exp inf log map nan oct ord pow ps1 ps2 sep set
sin str sub sum sys tan tau zip INT8 LONG UINT VOID acos argv asin atan blit ceil cosh dict dump erfc eval
exec exit fabs fmod hash help iter json list load log2 math modf next open pack path poly repr seed sinh
sqrt stat tanh type ARRAY EBADF EPERM INT16 INT32 INT64 MVLSB SHORT UINT8 ULONG acosh asinh atan2 atanh
bytes chdir crc32 deque dumps expm1 float floor frexp gamma heapq input isinf isnan ldexp loads log10 mkdir
mount print rmdir round slice stdin trunc tuple union BFINT8 BF_LEN BF_POS EACCES EAGAIN EEXIST EINVAL
EISDIR ENODEV ENOENT ENOMEM IOBase NATIVE RGB565 RingIO UINT16 UINT32 UINT64 USHORT VfsFat center choice
divmod enable filter getcwd lgamma locals lstrip random rename rindex scroll search sha256 sizeof sorted
stderr stdout struct umount unlink unpack BFINT16 BFINT32 BFUINT8 BytesIO ENOBUFS FLOAT32 FLOAT64 collect
compile complex degrees delattr disable ellipse fromhex globals hashlib heapify heappop hexlify isalpha
isclose isdigit islower isspace isupper listdir maxsize modules popitem popleft radians randint statvfs
uctypes uniform version BFUINT16 BFUINT32 EALREADY ENOTCONN GS2_HMSB GS4_HMSB LONGLONG StringIO binascii
builtins bytes_at calcsize callable copysign execfile framebuf fromkeys heappush ilistdir isfinite issubset
kbd_intr mem_free mem_info platform property reversed schedule ETIMEDOUT MONO_HLSB MONO_HMSB MONO_VLSB
ULONGLONG addressof bytearray byteorder enumerate errorcode factorial frozenset heap_lock isenabled
mem_alloc opt_level pack_into partition qstr_info randrange stack_use threshold unhexlify BIG_ENDIAN
EADDRINUSE ECONNRESET EOPNOTSUPP a2b_base64 appendleft b2a_base64 difference isdisjoint issubclass
issuperset memoryview namedtuple rpartition splitlines
""".split()
