"""A real SMTP server on loopback. It prints its port, then each message as a line of JSON.

Its arguments are `none`, `tls` or `starttls`, and a folder for its authority's certificate.
"""

import asyncio
import datetime
import email
import email.policy
import ipaddress
import json
import ssl
import sys
from pathlib import Path

from aiosmtpd.smtp import SMTP, AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
)


class Printer:
    """As strict as Postfix with reject_non_fqdn_helo_hostname, by its postconf(5) page."""

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if "." not in session.host_name or session.host_name.startswith("["):
            return "504 5.5.2 Helo command rejected: need fully-qualified hostname"
        if address.startswith("nobody@"):
            return "550 5.1.1 Recipient address rejected: User unknown"
        if address.startswith("busy@"):
            return "450 4.2.0 Recipient address rejected: Greylisted"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(
            envelope.content, policy=email.policy.default
        )
        seen = {
            "greeting": session.host_name,
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "recipients": envelope.rcpt_tos,
            "headers": {name.lower(): str(value) for name, value in message.items()},
            "text": message.get_body().get_content(),
            "attached": [
                json.loads(part.get_content()) for part in message.iter_attachments()
            ],
        }
        print(json.dumps(seen), flush=True)
        return "250 OK"


def sign_in(_server, _session, _envelope, _how, given):
    return AuthResult(success=given == (b"shop", b"the-smtp-password"), handled=False)


def tls_context(folder):
    """For 127.0.0.1, under a new authority."""
    authority, own = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now, day = datetime.datetime.now().astimezone(), datetime.timedelta(days=1)

    def certificate(name, key, extension):
        builder = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=Test authority"),
            subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - day,
            not_valid_after=now + day,
        )
        signed = builder.add_extension(extension, True).sign(authority, hashes.SHA256())
        return signed.public_bytes(Encoding.PEM)

    root = certificate("Test authority", authority, x509.BasicConstraints(True, None))
    (folder / "authority.pem").write_bytes(root)
    names = x509.SubjectAlternativeName(
        [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    )
    key = own.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (folder / "own.pem").write_bytes(key + certificate("Relay", own, names))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(folder / "own.pem")
    return context


async def main(security, folder):
    context = None if security == "none" else tls_context(Path(folder))

    def connection():
        return SMTP(
            Printer(),
            hostname="localhost",
            enable_SMTPUTF8=False,
            authenticator=sign_in,
            auth_required=True,
            auth_require_tls=security == "starttls",
            tls_context=context if security == "starttls" else None,
            require_starttls=security == "starttls",
        )

    server = await asyncio.get_running_loop().create_server(
        connection, "127.0.0.1", 0, ssl=context if security == "tls" else None
    )
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main(*sys.argv[1:]))
