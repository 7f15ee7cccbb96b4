"""A real SMTP server on loopback that keeps what it is given, and can be told to misbehave."""

import asyncio
import email
import email.policy
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import EmailMessage
from typing import Any

from aiosmtpd.controller import Controller


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mailbox:
    """`refusals` gives, for an address, the replies that it gets before it is accepted."""

    def __init__(self, port: int, pause_seconds: float) -> None:
        self.port, self.pause_seconds = port, pause_seconds
        self.received: list[tuple[str, EmailMessage]] = []
        self.refusals: dict[str, list[str]] = {}

    async def handle_RCPT(
        self, server: Any, session: Any, envelope: Any, address: str, options: Any
    ) -> str:
        if self.refusals.get(address):
            return self.refusals[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received += [(address, message) for address in envelope.rcpt_tos]
        await asyncio.sleep(self.pause_seconds)
        return "250 OK"


@contextmanager
def mailbox(port: int | None = None, pause_seconds: float = 0, **options: Any) -> Iterator[Mailbox]:
    box = Mailbox(port or free_port(), pause_seconds)
    controller = Controller(
        box,
        hostname="127.0.0.1",
        port=box.port,
        server_hostname="localhost",
        ready_timeout=30,
        **options,
    )
    controller.start()
    try:
        yield box
    finally:
        controller.stop()
