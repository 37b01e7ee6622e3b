"""An MCP2515 at register level: SPI instructions, modes, filters, two receive and three transmit buffers."""

from micropython import const

from simulated.can_bus import Controller

_TYPING = const(False)
if _TYPING:
    from typing import Any

_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_TEC = const(0x1C)
_CNF3 = const(0x28)
_CNF2 = const(0x29)
_CNF1 = const(0x2A)
_CANINTE = const(0x2B)
_CANINTF = const(0x2C)
_EFLG = const(0x2D)
_TXB0CTRL = const(0x30)
_RXB0CTRL = const(0x60)
_CONFIGURATION = const(0x80)

_FILTERS_OF_BUFFER = ((0x00, 0x04), (0x08, 0x10, 0x14, 0x18))


class Mcp2515(Controller):
    def __init__(self, board: "Any", crystal_hz: int) -> None:
        super().__init__(board)
        self._crystal_hz = crystal_hz
        self._registers = bytearray(128)
        self._freed_us = [0, 0]
        self.auto_restart = True
        self.stop()

    def stop(self) -> None:
        super().stop()
        for register in range(128):
            self._registers[register] = 0xA5 if register < 0x1C else 0  # the filters come up undefined
        self._registers[_CANSTAT] = _CONFIGURATION
        self._registers[_CANCTRL] = 0x87
        self._awake_us = self.board.now + 128_000_000 // self._crystal_hz

    def interrupt_level(self) -> int:
        return 0 if self._registers[_CANINTE] & self._registers[_CANINTF] else 1

    def unread(self) -> bool:
        return self._registers[_CANINTF] & 3 != 0

    def transfer(self, sent: "Any", received: "Any") -> None:
        """One whole instruction, between the edges of chip select. `received` may be `sent` itself, or None."""
        instruction = sent[0]
        registers = self._registers
        if self.board.now < self._awake_us:
            return
        if instruction == 0xA0:
            status = registers[_CANINTF] & 3
            for mailbox in range(3):
                status |= (self.tx_ids[mailbox] >= 0) << (2 + 2 * mailbox)
            for index in range(1, len(sent)):
                received[index] = status
        elif instruction & 0xF8 == 0x80:
            for mailbox in range(3):
                if instruction >> mailbox & 1:
                    self._request(mailbox)
        elif instruction & 0xF9 == 0x90:
            buffer = instruction >> 2 & 1
            start = _RXB0CTRL + 16 * buffer + (5 if instruction & 2 else 0)
            for index in range(1, len(sent)):
                received[index] = registers[start + index]
            registers[_CANINTF] &= ~(1 << buffer)
            self._freed_us[buffer] = self.board.now
        elif 0x40 <= instruction <= 0x45:
            mailbox = instruction >> 1 & 3
            if self.tx_ids[mailbox] >= 0:
                raise NotImplementedError("loading a buffer that is being sent corrupts its frame")
            start = _TXB0CTRL + 16 * mailbox + (5 if instruction & 1 else 0)
            for index in range(1, len(sent)):
                registers[start + index] = sent[index]
        elif instruction == 0x03:
            start = sent[1]
            registers[_TEC] = min(self.tec, 255)
            registers[_EFLG] = registers[_EFLG] & 0xC0 | (0x20 if self.off_until_us > self.board.now else 0)
            for index in range(2, len(sent)):
                received[index] = registers[start + index - 2]
        elif instruction == 0x02:
            for index in range(2, len(sent)):
                self._write(sent[1] + index - 2, sent[index])
        elif instruction == 0x05:
            self._write(sent[1], registers[sent[1]] & ~sent[2] | sent[3] & sent[2])
        elif instruction == 0xC0:
            self.stop()
        else:
            raise NotImplementedError("MCP2515 instruction %02x is not simulated" % instruction)

    def _write(self, register: int, value: int) -> None:
        registers = self._registers
        if register & 0x0F == _CANCTRL:
            registers[_CANCTRL] = value
            registers[_CANSTAT] = value & 0xE0
            self.bitrate = 0
            if value & 0xE0 == 0:
                self._join()
        elif register & 0x0F != _CANSTAT and (register > _CNF1 or registers[_CANSTAT] == _CONFIGURATION):
            registers[register] = value  # filters, masks and timing are locked outside configuration mode

    def _id_at(self, register: int) -> int:
        return self._registers[register] << 3 | self._registers[register + 1] >> 5

    def _join(self) -> None:
        registers = self._registers
        propagation = (registers[_CNF2] & 7) + 1
        phase_1 = (registers[_CNF2] >> 3 & 7) + 1
        phase_2 = (registers[_CNF3] & 7) + 1 if registers[_CNF2] & 0x80 else max(phase_1, 2)
        if phase_2 < 2 or propagation + phase_1 < phase_2 or phase_2 <= (registers[_CNF1] >> 6) + 1:
            raise NotImplementedError("this bit timing is outside the datasheet's rules")
        quanta = 1 + propagation + phase_1 + phase_2
        self.bitrate = self._crystal_hz // (2 * ((registers[_CNF1] & 0x3F) + 1) * quanta)
        for frame_id in range(0x800):
            self.accepted[frame_id] = 0
        for buffer, filters in enumerate(_FILTERS_OF_BUFFER):
            if registers[0x22 + 4 * buffer] or registers[0x23 + 4 * buffer]:
                raise NotImplementedError("filtering on data bytes is not simulated")
            mask = self._id_at(0x20 + 4 * buffer)
            takes_all = registers[_RXB0CTRL + 16 * buffer] & 0x60 == 0x60
            wanted = [self._id_at(at) & mask for at in filters if not registers[at + 1] & 0x08]
            for frame_id in range(0x800):
                if takes_all or frame_id & mask in wanted:
                    self.accepted[frame_id] |= 1 << buffer

    def _request(self, mailbox: int) -> None:
        start = _TXB0CTRL + 16 * mailbox
        if self.bitrate and self.tx_ids[mailbox] < 0:
            data = self.tx_data[mailbox]
            for index in range(8):
                data[index] = self._registers[start + 6 + index]
            self.queue(mailbox, self._id_at(start + 1), min(self._registers[start + 5] & 0x0F, 8))

    def next_mailbox(self, now_us: int) -> int:
        """At equal priority the highest-numbered buffer goes first, whatever its id."""
        for mailbox in (2, 1, 0):
            if self.tx_ids[mailbox] >= 0 and self.tx_ready_us[mailbox] <= now_us:
                return mailbox
        return -1

    def _is_free(self, buffer: int, now_us: int) -> bool:
        # The board may have run ahead, and read the buffer only after this frame ended.
        return not self._registers[_CANINTF] >> buffer & 1 and self._freed_us[buffer] <= now_us

    def deliver(self, frame_id: int, data: bytearray, length: int, now_us: int) -> None:
        accepted = self.accepted[frame_id]
        registers = self._registers
        buffer = 0 if accepted & 1 and (self._is_free(0, now_us) or not registers[_RXB0CTRL] & 0x04) else 1
        if not self._is_free(buffer, now_us):
            registers[_EFLG] |= 0x40 << buffer
            self.overruns += 1
            return
        start = _RXB0CTRL + 16 * buffer
        registers[start + 1] = frame_id >> 3
        registers[start + 2] = frame_id << 5 & 0xE0
        registers[start + 5] = length
        for index in range(length):
            registers[start + 6 + index] = data[index]
        registers[_CANINTF] |= 1 << buffer
        self.board.notice(now_us)
