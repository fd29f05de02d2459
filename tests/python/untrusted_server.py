"""Offers TLS with a certificate that it has signed itself, and prints its port."""

import socket
import ssl
import tempfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

key = ec.generate_private_key(ec.SECP256R1())
name = x509.Name.from_rfc4514_string("CN=btcpay")
now, day = datetime.now(UTC), timedelta(days=1)
builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
pem = serialization.Encoding.PEM
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
with tempfile.NamedTemporaryFile() as file:
    form = serialization.PrivateFormat.PKCS8
    file.write(key.private_bytes(pem, form, serialization.NoEncryption()))
    file.write(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    file.flush()
    context.load_cert_chain(file.name)

listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
while True:
    with suppress(OSError):
        context.wrap_socket(listener.accept()[0], server_side=True).close()
