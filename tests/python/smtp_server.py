"""A real SMTP server on loopback. It prints its port, then each message as a line of JSON."""

import asyncio
import email
import email.policy
import json

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Printer:
    async def handle_DATA(
        self, _server: SMTP, _session: Session, envelope: Envelope
    ) -> str:
        message = email.message_from_bytes(
            envelope.content, policy=email.policy.default
        )
        seen = {
            "recipients": envelope.rcpt_tos,
            "headers": {name.lower(): str(value) for name, value in message.items()},
            "text": message.get_body().get_content(),
            "attached": [
                json.loads(part.get_content()) for part in message.iter_attachments()
            ],
        }
        print(json.dumps(seen), flush=True)
        return "250 OK"


def sign_in(
    _server: SMTP,
    _session: Session,
    _envelope: Envelope,
    _how: str,
    given: LoginPassword,
) -> AuthResult:
    return AuthResult(success=given == (b"shop", b"the-smtp-password"), handled=False)


async def main() -> None:
    def connection() -> SMTP:
        options = {
            "authenticator": sign_in,
            "auth_required": True,
            "auth_require_tls": False,
        }
        return SMTP(Printer(), hostname="localhost", **options)

    server = await asyncio.get_running_loop().create_server(connection, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main())
