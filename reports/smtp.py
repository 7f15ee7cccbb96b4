"""Handing a message to a mail server, and saying what became of each recipient."""

import math
import smtplib
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from typing import Any

from reports.oauth import NoToken

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_DATA_SECONDS = 600
_TOKEN_SECONDS = 1800
_TOO_LARGE, _SIGN_IN_FIRST = 552, 530


@dataclass(frozen=True)
class Refusal:
    """`passing` faults are worth another try. `everyone` marks one that is not the recipient's."""

    detail: str
    passing: bool
    everyone: bool = False


class _Client(smtplib.SMTP):
    def data(self, msg: Any) -> tuple[int, bytes]:
        """A server may scan a message for ten minutes, and giving up sooner would send it twice."""
        assert self.sock is not None
        self.sock.settimeout(max(self.timeout, _DATA_SECONDS))
        try:
            return super().data(msg)
        finally:
            if self.sock is not None:
                self.sock.settimeout(self.timeout)


class _SecureClient(_Client, smtplib.SMTP_SSL):
    pass


@dataclass
class Server:
    host: str
    port: int | None
    security: str
    username: str
    password: str | None = field(repr=False)
    ca_file: str | None
    timeout_seconds: float
    retry_seconds: Sequence[float]
    max_per_minute: int = 30
    token: Callable[[], str] | None = None
    _broken: Refusal | None = None
    _sent_at: deque[float] = field(default_factory=deque)
    _token: tuple[float, str] = field(default=(-math.inf, ""), repr=False)

    def _connect(self) -> smtplib.SMTP:
        port = self.port or _PORTS[self.security]
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.security == "tls":
            return _SecureClient(self.host, port, timeout=self.timeout_seconds, context=context)
        client = _Client(self.host, port, timeout=self.timeout_seconds)
        try:
            if self.security == "starttls":
                client.starttls(context=context)
        except OSError:
            client.close()
            raise
        return client

    def _refusal(self, code: int, text: bytes | str, everyone: bool = False) -> Refusal:
        said = text.decode(errors="replace") if isinstance(text, bytes) else text
        for secret in filter(None, (self.password, self._token[1])):
            said = said.replace(secret, "…")
        everyone = everyone or code == _SIGN_IN_FIRST or "5.7.30" in said
        return Refusal(f"{code} {' '.join(said.split())}", code < 500, everyone)

    def _sign_in(self, client: smtplib.SMTP) -> None:
        if self.token:
            if time.monotonic() > self._token[0] + _TOKEN_SECONDS:
                self._token = time.monotonic(), self.token()
            proof = f"user={self.username}\1auth=Bearer {self._token[1]}\1\1"
            client.ehlo_or_helo_if_needed()
            # A challenge can only be the reason for a refusal, which wants an empty answer.
            client.auth("XOAUTH2", lambda challenge=None: "" if challenge else proof)
        elif self.password:
            client.login(self.username, self.password)

    def _keep_pace(self) -> None:
        if len(self._sent_at) >= self.max_per_minute:
            time.sleep(max(self._sent_at.popleft() + 60 - time.monotonic(), 0))
        self._sent_at.append(time.monotonic())

    def sign_in_fault(self) -> str | None:
        """Connect and sign in, and send nothing."""
        fault = self._attempt(None, [""]).get("")
        return fault.detail if fault else None

    def _attempt(self, mail: EmailMessage | None, recipients: list[str]) -> dict[str, Refusal]:
        where = f"{self.host}:{self.port or _PORTS[self.security]}"
        client = None
        try:
            client = self._connect()
            self._sign_in(client)
            refused = {}
            if mail is not None:
                # `send_message` would put a > before each line that begins with From.
                refused = client.sendmail(
                    mail["From"].addresses[0].addr_spec, recipients, mail.as_bytes()
                )
            return {address: self._refusal(*why) for address, why in refused.items()}
        except smtplib.SMTPRecipientsRefused as error:
            # A 421 ends the exchange early, so those not named in it got nothing either.
            ended = Refusal("The server closed the connection.", True)
            named = {address: self._refusal(*why) for address, why in error.recipients.items()}
            return {address: named.get(address, ended) for address in recipients}
        except smtplib.SMTPAuthenticationError as error:
            said = self._refusal(error.smtp_code, error.smtp_error)
            fault = Refusal(f"{where} refused the login: {said.detail}", said.passing, True)
        except NoToken as error:
            fault = Refusal(str(error), False, True)
        except smtplib.SMTPResponseException as error:
            own = isinstance(error, smtplib.SMTPDataError) or error.smtp_code == _TOO_LARGE
            fault = self._refusal(error.smtp_code, error.smtp_error, not own)
        except ssl.SSLCertVerificationError as error:
            fault = Refusal(
                f"The certificate of {where} is not trusted: {error.verify_message}.", False, True
            )
        except (smtplib.SMTPNotSupportedError, ssl.SSLError, FileNotFoundError) as error:
            fault = Refusal(f"No secure exchange with {where} was possible: {error}", False, True)
        except UnicodeError:
            fault = Refusal("The user name and password must be ASCII.", False, True)
        except OSError as error:
            fault = Refusal(f"The mail server {where} could not be reached: {error}", True, True)
        finally:
            if client is not None:
                with suppress(OSError):
                    client.quit()
                client.close()
        return dict.fromkeys(recipients, fault)

    def send(self, mail: EmailMessage, recipients: list[str]) -> dict[str, Refusal]:
        """The recipients that did not get it. Once the server has failed, it is left alone."""
        if self._broken:
            return dict.fromkeys(recipients, self._broken)
        self._keep_pace()
        refused = self._attempt(mail, recipients)
        for pause in self.retry_seconds:
            if not (again := [address for address, why in refused.items() if why.passing]):
                break
            time.sleep(pause)
            refused = {a: why for a, why in refused.items() if a not in again} | self._attempt(
                mail, again
            )
        self._broken = next((why for why in refused.values() if why.everyone), None)
        return refused
