"""TLS for a client, from the certificates that a table of the plant file names."""

import ssl

from survd.errors import InputError
from survd.files.plant import PlantFile
from survd.plant.schema import Certificates

# By words of OpenSSL's, in lower case and with spaces. The first that fits is given.
_CURES = {
    "mismatch": "the URL must have a name that is in the server's certificate",
    "has expired": "renew the server's certificate, or check this machine's clock",
    "not yet valid": "check this machine's clock",
    "verify failed": "name the authority that signed the server's certificate as ca_file",
    "wrong version number": "that port does not speak TLS",
    "record layer failure": "that port does not speak TLS",
    "certificate required": "the server wants a client certificate; give cert_file and key_file",
    "bad certificate": "the server wants a cert_file from an authority that it trusts",
    "unknown ca": "the server wants a cert_file from an authority that it trusts",
}


def tls_context(file: PlantFile, table: str, settings: Certificates) -> ssl.SSLContext:
    ca, certificate, key = (
        written and file.path(written)
        for written in (settings.ca_file, settings.cert_file, settings.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"{table}: cannot load ca_file, cert_file or key_file ({error}); "
            "they must be PEM files, and the key must have no passphrase"
        ) from None
    # Python 3.13 turns this on, and then refuses an authority made by mosquitto's own recipe.
    # The chain, the dates and the host name are verified without it.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def with_cure(error: object) -> str:
    """The error's words, and what to do if it is a failure of TLS."""
    words = str(error).lower().replace("_", " ")
    cures = (f"; {cure}" for sign, cure in _CURES.items() if "[ssl" in words and sign in words)
    return f"{error}{next(cures, '')}"
