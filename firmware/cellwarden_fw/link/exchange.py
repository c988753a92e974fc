"""What the link and its bench mode share while they serve a request."""

from array import array

from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.link import protocol
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_UPLOAD_BYTES = const(8000)
_MAX_REASON_BYTES = const(200)


class Exchange:
    def __init__(self, reply: "Any", store: "Any") -> None:
        self.arguments = array("i", [0] * protocol.ARGUMENTS)
        self.reply = reply
        self.reply_size = 0
        self.store = store  # the board's, or in bench mode the bench's
        self._upload: list[bytes] = []  # in pieces, since a used heap has no room to grow one

    def answer(self, byte: int) -> int:
        self.reply[self.reply_size] = byte
        self.reply_size += 1
        return protocol.OK

    def add_to_upload(self, offset: int, data: bytearray) -> int:
        if offset == 0:
            self._upload.clear()
        if offset != sum(len(piece) for piece in self._upload) or offset > _MAX_UPLOAD_BYTES:
            return protocol.MALFORMED
        self._upload.append(bytes(data))
        return protocol.OK

    def save_upload(self) -> int:
        """As the configuration, if it passes the checks."""
        if not self.store:
            return protocol.NO_STORAGE
        blob = b"".join(self._upload)
        self._upload.clear()
        try:
            Config.from_blob(blob)
        except ConfigError as error:
            reason = str(error).encode()[:_MAX_REASON_BYTES]
            self.reply_size = protocol.REPLY_DATA + len(reason)
            self.reply[protocol.REPLY_DATA : self.reply_size] = reason
            return protocol.BAD_CONFIG
        return protocol.OK if self.store.save_config(blob) else protocol.NO_STORAGE
