"""TLS for a client, from the certificates that a table of the plant file names."""

import ssl

from survd.errors import InputError
from survd.files.plant import PlantFile
from survd.plant.schema import Certificates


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
    return context
