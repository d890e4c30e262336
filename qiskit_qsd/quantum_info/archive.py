"""The one file format: a JSON header, raw arrays, and a checksum.

A file is the line `QISKIT-QSD`, the length of the header as eight little-endian bytes, the header
(JSON in ASCII), the arrays one after another (C order, little-endian), and the SHA-256 of all that.
In the header's record an array stands as `{"$array": index}`.
"""

import hashlib
import json
import math
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from ..exceptions import QSDValueError

VERSION = 1
_MAGIC = b"QISKIT-QSD\n"
_START = len(_MAGIC) + 8
_CHECKSUM = hashlib.sha256().digest_size
_DTYPES = {"c": "<c16", "f": "<f8", "i": "<i8", "u": "<i8"}

Record = dict[str, Any]


def dumps(kind: str, record: Record) -> bytes:
    """The bytes of a record. Equal records give equal bytes, and equal arrays are written once."""
    entries: dict[tuple[str, tuple[int, ...], bytes], int] = {}

    def reference(array: Any) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        dtype = _DTYPES[array.dtype.kind]
        # Adding zero turns -0.0 into 0.0, so that equal numbers have equal bytes.
        entry = (dtype, array.shape, (array + 0).astype(dtype, copy=False).tobytes())
        return {"$array": entries.setdefault(entry, len(entries))}

    plain = json.loads(json.dumps(record, default=reference, sort_keys=True))
    arrays = [{"dtype": dtype, "shape": shape} for dtype, shape, _ in entries]
    fields = {"version": VERSION, "kind": kind, "arrays": arrays, "record": plain}
    header = json.dumps(fields, separators=(",", ":")).encode("ascii")
    content = b"".join(
        [_MAGIC, len(header).to_bytes(8, "little"), header, *(e[2] for e in entries)]
    )
    return content + hashlib.sha256(content).digest()


def loads(data: bytes, kind: str, source: str) -> Record:
    """The record in `data`, with read-only arrays; `source` names it in messages."""
    _check_magic(data, source)
    offset = _START + int.from_bytes(data[len(_MAGIC) : _START], "little")
    try:
        header = json.loads(data[_START:offset])
        _check_header(header, kind, source)
        layout = [(entry["dtype"], entry["shape"]) for entry in header["arrays"]]
        sizes = [_size(dtype, shape) for dtype, shape in layout]
        declared = offset + sum(sizes) + _CHECKSUM
        if declared != len(data):
            raise ValueError(f"it declares a size of {declared} bytes and has {len(data)}")
        if hashlib.sha256(memoryview(data)[:-_CHECKSUM]).digest() != data[-_CHECKSUM:]:
            raise ValueError("its checksum does not match")
        arrays = []
        for (dtype, shape), size in zip(layout, sizes, strict=True):
            array = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
            array.flags.writeable = False
            arrays.append(array)
            offset += size
        return json.loads(
            json.dumps(header["record"]),
            object_hook=lambda node: arrays[node["$array"]] if "$array" in node else node,
        )
    except QSDValueError:
        raise
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise damaged(source, error) from error


def damaged(source: str, reason: object) -> QSDValueError:
    """The error for stored data that cannot be what we wrote."""
    return QSDValueError(
        f"{source} is truncated or damaged ({reason}); restore it or save it again"
    )


def read_file(path: Path, kind: str) -> Record:
    """The record in a file. A foreign file is refused before it is read whole."""
    with path.open("rb") as file:
        _check_magic(file.read(len(_MAGIC)), str(path))
        file.seek(0)
        return loads(file.read(), kind, str(path))


def write_file(path: Path, data: bytes) -> None:
    """Write atomically: the file holds its old content or the new, whatever happens."""
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _check_magic(data: bytes, source: str) -> None:
    if not data.startswith(_MAGIC):
        raise QSDValueError(
            f"{source} is not qiskit-qsd data (it starts with {data[:11]!r}); give a file that "
            "`save` wrote, and copy such files as binary"
        )


def _check_header(header: Record, kind: str, source: str) -> None:
    version = header["version"]
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"its version is {version!r}")
    if version > VERSION:
        raise QSDValueError(
            f"{source} has format version {version}, newer than the {VERSION} that this release "
            "reads; upgrade qiskit-qsd"
        )
    if header["kind"] != kind:
        raise QSDValueError(
            f"{source} holds a {header['kind']}, not a {kind}; open it with {header['kind']}.load"
        )


def _size(dtype: str, shape: list[int]) -> int:
    if dtype not in _DTYPES.values() or not all(isinstance(n, int) and n >= 0 for n in shape):
        raise ValueError(f"it declares an array of type {dtype!r} and shape {shape}")
    return math.prod(shape) * np.dtype(dtype).itemsize
