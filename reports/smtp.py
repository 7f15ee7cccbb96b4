"""Handing a message to a mail server, and saying what became of each recipient."""

import smtplib
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import EmailMessage

_PORTS = {"starttls": 587, "tls": 465, "none": 25}


@dataclass(frozen=True)
class Refusal:
    """`passing` faults are worth another try. `everyone` marks one that is not the recipient's."""

    detail: str
    passing: bool
    everyone: bool = False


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
    _broken: Refusal | None = None

    def _connect(self) -> smtplib.SMTP:
        port = self.port or _PORTS[self.security]
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.security == "tls":
            return smtplib.SMTP_SSL(self.host, port, timeout=self.timeout_seconds, context=context)
        client = smtplib.SMTP(self.host, port, timeout=self.timeout_seconds)
        try:
            if self.security == "starttls":
                client.starttls(context=context)
        except OSError:
            client.close()
            raise
        return client

    def _refusal(self, code: int, text: bytes | str, everyone: bool = False) -> Refusal:
        said = text.decode(errors="replace") if isinstance(text, bytes) else text
        said = said.replace(self.password, "…") if self.password else said
        return Refusal(f"{code} {' '.join(said.split())}", code < 500, everyone)

    def _attempt(self, mail: EmailMessage, recipients: list[str]) -> dict[str, Refusal]:
        where = f"{self.host}:{self.port or _PORTS[self.security]}"
        client = None
        try:
            client = self._connect()
            if self.password:
                client.login(self.username, self.password)
            refused = client.send_message(mail, to_addrs=recipients)
            return {address: self._refusal(*why) for address, why in refused.items()}
        except smtplib.SMTPRecipientsRefused as error:
            # A 421 ends the exchange early, so those not named in it got nothing either.
            ended = Refusal("The server closed the connection.", True)
            named = {address: self._refusal(*why) for address, why in error.recipients.items()}
            return {address: named.get(address, ended) for address in recipients}
        except smtplib.SMTPAuthenticationError as error:
            text = f"{where} refused the login (authentication failed with {error.smtp_code})."
            fault = Refusal(text, error.smtp_code < 500, True)
        except smtplib.SMTPResponseException as error:
            fault = self._refusal(
                error.smtp_code,
                error.smtp_error,
                not isinstance(error, smtplib.SMTPDataError | smtplib.SMTPSenderRefused),
            )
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
