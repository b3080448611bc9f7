"""An array as compressed bytes. Nothing in them is run."""

import io
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(array: NDArray[Any]) -> bytes:
    np.save(buffer := io.BytesIO(), array, allow_pickle=False)
    return zlib.compress(buffer.getbuffer(), 1)


def unpack(npy: bytes) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.load(io.BytesIO(zlib.decompress(npy)), allow_pickle=False)
    except (zlib.error, TypeError) as error:
        raise ValueError(error) from None
    return array
