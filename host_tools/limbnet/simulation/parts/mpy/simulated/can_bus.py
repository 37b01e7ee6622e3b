"""The CAN wire: arbitration, wire time, acknowledgement, collisions, and frames lost, repeated or delayed."""

import micropython
from micropython import const

from simulated.chance import Chance
from simulated.here import NEVER

_TYPING = const(False)
if _TYPING:
    from typing import Any

_WORST_OVERHEAD_BITS = const(55)  # every frame is charged its worst stuffing: 135 bits with 8 bytes
_ERROR_PASSIVE = const(128)
_UNHEARD_RETRY_US = const(1000)  # a lone controller retries at once; nothing depends on watching each try
_DELAY_FRAMES = const(30)
_NOTHING = bytes(0x800)


class Controller:
    """A CAN controller's side of the wire. A subclass adds the registers or methods that a driver sees."""

    def __init__(self, board: "Any") -> None:
        self.board = board
        self.bus = board.world.bus
        self.bitrate = 0  # 0 while it is off the bus
        self.tx_ids = [-1, -1, -1]
        self.tx_ready_us = [0, 0, 0]
        self.tx_lengths = [0, 0, 0]
        self.tx_data = [bytearray(8) for _ in range(3)]
        self.tx_pending = 0
        self.chosen = -1  # next_mailbox's answer, for as long as it cannot change
        self.accepted = bytearray(0x800)  # by id: not 0 if a filter takes it
        self.tec = self.bus_offs = self.overruns = 0
        self.auto_restart = False
        self.off_until_us = self.queued_us = 0
        self.doomed_us = 0  # its next frame fails, and puts it off the bus for this long
        self.bus.controllers.append(self)

    def stop(self) -> None:
        """Leave the bus, as at a reset."""
        self.bitrate = self.tx_pending = self.tec = self.bus_offs = 0
        if self.off_until_us == NEVER:
            self.off_until_us = 0
        for mailbox in range(3):
            self.tx_ids[mailbox] = -1
        self.chosen = -1
        self.accepted[:] = _NOTHING
        if self.bus.sender is self:
            self.bus.sender = None

    @micropython.native
    def queue(self, mailbox: int, frame_id: int, length: int) -> None:
        """Ask to send what is in tx_data[mailbox]."""
        self.tx_ids[mailbox] = frame_id
        self.tx_lengths[mailbox] = length
        self.tx_ready_us[mailbox] = self.queued_us = now = self.board.now
        self.chosen = -1
        self.tx_pending += 1
        bus = self.bus
        if now < bus.next_us and not bus.busy:
            bus.next_us = now

    @micropython.native
    def next_mailbox(self, now_us: int) -> int:
        """The mailbox that goes first, or -1: the lowest id, whatever the order of queueing."""
        best = -1
        ids = self.tx_ids
        for mailbox in range(3):
            if ids[mailbox] >= 0 and self.tx_ready_us[mailbox] <= now_us and (best < 0 or ids[mailbox] < ids[best]):
                best = mailbox
        return best

    @micropython.native
    def sent(self, mailbox: int) -> None:
        self.tx_ids[mailbox] = self.chosen = -1
        self.tx_pending -= 1
        if self.tec:
            self.tec -= 1

    @micropython.native
    def hears(self, sender: "Controller", now_us: int) -> bool:
        return self.bitrate == sender.bitrate and self.off_until_us <= now_us

    def go_bus_off(self, now_us: int, duration_us: int) -> None:
        self.bus_offs += 1
        self.tec = 0
        self.off_until_us = now_us + duration_us if self.auto_restart else NEVER

    def deliver(self, frame_id: int, data: bytearray, length: int, now_us: int) -> None:
        """An accepted frame has ended on the wire. The board's own time may already be later."""
        raise NotImplementedError

    def attend(self) -> None:
        """The board is about to run: do what its interrupts would have done."""

    def unread(self) -> bool:
        raise NotImplementedError


class Bus:
    def __init__(self, seed: int) -> None:
        self.controllers: list = []
        self.next_us = NEVER
        self.busy = False
        self.busy_us = self.shorted_until_us = 0
        self.sender: Any = None
        self.loss_permille = self.duplicate_permille = self.reorder_permille = 0
        self.tap: Any = None  # called with (time, id, data, length) for every frame
        self._mailbox = 0
        self._chance = Chance(seed)
        self._held_data = bytearray(8)
        self._held_sender: Any = None
        self._held_id = self._held_length = self._held_for = 0

    @micropython.native
    def step(self) -> None:
        """At `next_us`: end the frame on the wire, and start the next."""
        now_us = self.next_us
        if self.sender:
            self._finish(now_us)
        self.sender = rival = None
        best_id = 0x800
        later_us = NEVER
        for controller in self.controllers:
            if controller.tx_pending:
                mailbox = controller.chosen
                if controller.off_until_us > now_us:
                    mailbox = -1
                elif mailbox < 0:
                    mailbox = controller.next_mailbox(now_us)
                    if controller.queued_us <= now_us:
                        controller.chosen = mailbox
                if mailbox < 0:
                    for mailbox in range(3):
                        if controller.tx_ids[mailbox] >= 0:
                            later_us = min(later_us, max(controller.tx_ready_us[mailbox], controller.off_until_us))
                elif controller.tx_ids[mailbox] < best_id:
                    best_id = controller.tx_ids[mailbox]
                    self.sender, self._mailbox, rival = controller, mailbox, None
                elif controller.tx_ids[mailbox] == best_id:
                    rival = controller
        sender = self.sender
        self.busy = sender is not None
        if not self.busy:
            self.next_us = later_us
            return
        duration_us = (_WORST_OVERHEAD_BITS + 10 * sender.tx_lengths[self._mailbox]) * 1_000_000 // sender.bitrate
        self.busy_us += duration_us
        self.next_us = now_us + duration_us
        if rival:
            self._collide(sender, rival, now_us)

    def _collide(self, sender: Controller, rival: Controller, now_us: int) -> None:
        """Equal ids pass arbitration together and destroy each other, until one sender is error-passive."""
        if sender.tec < _ERROR_PASSIVE and rival.tec < _ERROR_PASSIVE:
            self.sender = None
            sender.tec += 8
        rival.tec += 8
        if rival.tec > 255:
            rival.go_bus_off(now_us, 128 * 11 * 1_000_000 // rival.bitrate)

    @micropython.native
    def _finish(self, now_us: int) -> None:
        sender = self.sender
        mailbox = self._mailbox
        if sender.doomed_us:
            sender.go_bus_off(now_us, sender.doomed_us)
            sender.doomed_us = 0
            return
        for other in self.controllers:
            if other is not sender and other.hears(sender, now_us):
                break
        else:
            sender.tec = max(sender.tec, min(sender.tec + 8, _ERROR_PASSIVE))
            for mailbox in range(3):
                sender.tx_ready_us[mailbox] = now_us + _UNHEARD_RETRY_US
            sender.chosen = -1
            return
        frame_id, data, length = sender.tx_ids[mailbox], sender.tx_data[mailbox], sender.tx_lengths[mailbox]
        sender.sent(mailbox)
        if self.tap:
            self.tap(now_us, frame_id, data, length)
        if self._held_for:
            self._held_for -= 1
            if not self._held_for:
                self._spread(self._held_sender, self._held_id, self._held_data, self._held_length, now_us)
        elif self.reorder_permille and self._chance.below(1000) < self.reorder_permille:
            self._held_sender, self._held_id, self._held_length = sender, frame_id, length
            for index in range(8):
                self._held_data[index] = data[index]
            self._held_for = 1 + self._chance.below(_DELAY_FRAMES)
            return
        self._spread(sender, frame_id, data, length, now_us)
        if self.duplicate_permille and self._chance.below(1000) < self.duplicate_permille:
            self._spread(sender, frame_id, data, length, now_us)

    @micropython.native
    def _spread(self, sender: Controller, frame_id: int, data: bytearray, length: int, now_us: int) -> None:
        if self.loss_permille and self._chance.below(1000) < self.loss_permille:
            return
        for other in self.controllers:
            if other.accepted[frame_id] and other is not sender and other.hears(sender, now_us):
                other.deliver(frame_id, data, length, now_us)
