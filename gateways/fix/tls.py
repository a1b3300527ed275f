"""TLS for the end of a FIX session that dials."""

import os
import ssl

from gateways.settings.schema import ClientTls, TlsSettings
from gateways.support.errors import UserError


def client_context(tls: ClientTls | None) -> ssl.SSLContext | None:
    if tls is None:
        return None
    files = tls.ca
    try:
        context = ssl.create_default_context(cafile=tls.ca or None)
        if tls.certificate:
            files = f"{tls.certificate} {tls.key}".strip()
            context.load_cert_chain(tls.certificate, tls.key or None, password="")
    except OSError as error:
        why = "not PEM, or a key that is encrypted or missing" if isinstance(error, ssl.SSLError) else error.strerror
        raise UserError(f"tls: cannot load {files}: {why}") from None
    context.check_hostname = tls.check_name
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the other end's own certificate may be the one to trust
    return context


def trusting(server: TlsSettings | None, given: ClientTls | None) -> ClientTls | None:
    """For a market whose configuration is at hand: its certificate is the one to trust, whatever name it has."""
    if server is None or (given is not None and given.ca):
        return given
    given = given or ClientTls()
    return ClientTls(ca=server.certificate, certificate=given.certificate, key=given.key, check_name=False)


def why_not_connected(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its TLS certificate is not trusted ({error.verify_message}): name its authority, and its host as there"
    if isinstance(error, ssl.SSLError):
        return f"the TLS handshake failed ({error.reason}): check that the other end speaks TLS"
    number = getattr(error, "errno", None) or 0
    return os.strerror(number) if number > 0 else str(error) or "timed out, or hung up"
