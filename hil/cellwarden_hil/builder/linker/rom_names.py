"""Words that every MicroPython build of a Pyboard's size has in ROM, so that as names they cost no heap.

First those that the .mpy format knows by number, then the shortest. Those that mean something to the
compiler are left out.
"""

ROM_NAMES = """
ArithmeticError AttributeError BaseException EOFError Exception GeneratorExit ImportError IndentationError
IndexError KeyError KeyboardInterrupt LookupError MemoryError NameError NotImplementedError OSError
OverflowError RuntimeError SyntaxError SystemExit TypeError ValueError ZeroDivisionError abs all builtins
bytearray bytecode bytes callable chr dict dir divmod eval exec getattr globals hasattr hash id isalpha
isdigit isinstance islower isspace issubclass isupper iter len list locals lstrip map next open ord popitem
pow print repr rindex round sep set setattr sorted str sum tuple type zip e gc io os pi re EIO GS8 INT PTR
bin cos erf exp inf log nan oct ps1 ps2 sin sub sys tan tau INT8 LONG UINT VOID acos argv asin atan blit
ceil cosh dump erfc exit fabs fmod help json load log2 math modf pack path poly seed sinh sqrt stat tanh
ARRAY EBADF EPERM INT16 INT32 INT64 MVLSB SHORT UINT8 ULONG acosh asinh atan2 atanh chdir crc32 deque dumps
expm1 float floor frexp gamma heapq input isinf isnan ldexp loads log10 mkdir mount rmdir slice stdin trunc
union BFINT8 BF_LEN BF_POS EACCES EAGAIN EEXIST EINVAL EISDIR ENODEV ENOENT ENOMEM IOBase NATIVE RGB565
RingIO UINT16 UINT32 UINT64 USHORT VfsFat center choice enable filter getcwd lgamma random rename scroll
search sha256 sizeof stderr stdout struct umount unlink unpack BFINT16 BFINT32 BFUINT8 BytesIO ENOBUFS
FLOAT32 FLOAT64 collect compile complex degrees delattr disable ellipse fromhex hashlib heapify heappop
hexlify isclose listdir maxsize modules popleft radians randint statvfs uctypes uniform version BFUINT16
BFUINT32 EALREADY ENOTCONN GS2_HMSB GS4_HMSB LONGLONG StringIO binascii bytes_at calcsize copysign execfile
framebuf fromkeys heappush ilistdir isfinite issubset kbd_intr mem_free mem_info platform property reversed
schedule ETIMEDOUT MONO_HLSB MONO_HMSB MONO_VLSB ULONGLONG addressof byteorder enumerate errorcode factorial
frozenset heap_lock isenabled mem_alloc opt_level pack_into partition qstr_info randrange stack_use
threshold unhexlify BIG_ENDIAN EADDRINUSE ECONNRESET EOPNOTSUPP a2b_base64 appendleft b2a_base64 difference
isdisjoint issuperset memoryview namedtuple rpartition splitlines
""".split()
