"""The variables of MATLAB and NumPy files, flattened to names like "night.bcg" and "runs{2}.ecg"."""

from __future__ import annotations

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from bcgview.core.errors import UserError

Variables = dict[str, Any]
"""Real numbers as arrays, or as HDF5 datasets that are read only when indexed; and text."""

_DEEPEST = 12
_MOST_ELEMENTS = 1000
_MOST_COMPRESSION = 2000
_NUMERIC_CLASSES = (
    b"double",
    b"single",
    *(f"{sign}int{bits}".encode() for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    with ExitStack() as stack:
        try:
            with warnings.catch_warnings(action="ignore"):
                variables = _load(path, stack)
        except (UserError, MemoryError, PermissionError):
            raise
        except Exception as error:
            # The libraries report a bad file with whatever exception they run into.
            raise UserError(f"It is damaged or cut off ({error}). Copy or save it again.") from error
        yield variables


def _load(path: Path, stack: ExitStack) -> Variables:
    with path.open("rb") as file:
        head = file.read(520)
        if head.startswith(b"\x93NUMPY"):
            file.seek(0)
            _check_npy(file, path.stat().st_size)
            return dict(_from_numpy("array", np.load(path, mmap_mode="r", allow_pickle=False)))
    if head.startswith(b"PK"):
        return _load_npz(path)
    if b"\x89HDF" in (head[:4], head[512:516]):
        import h5py

        root = stack.enter_context(h5py.File(path, "r", locking=False))
        return dict(_from_hdf5("", root, root, 0, set()))
    from scipy.io import loadmat

    with path.open("rb") as file:
        loaded = loadmat(file, simplify_cells=True)
    return dict(_from_matlab("", {name: value for name, value in loaded.items() if not name.startswith("__")}, 0))


def _load_npz(path: Path) -> Variables:
    variables: Variables = {}
    pickled = None
    with zipfile.ZipFile(path) as archive:
        for member in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            with archive.open(member) as file:
                try:
                    _check_npy(file, min(member.file_size, member.compress_size * _MOST_COMPRESSION))
                except _PickleError as error:
                    pickled = error
                    continue
                file.seek(0)
                variables.update(_from_numpy(member.filename[:-4], np.lib.format.read_array(file, allow_pickle=False)))
    if pickled and not any(np.size(value) > 1 for value in variables.values()):
        raise pickled
    return variables


class _PickleError(UserError):
    pass


def _check_npy(file: IO[bytes], size: int) -> None:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise _PickleError("It holds pickled Python objects, which could run code. Save plain numeric arrays instead.")
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise UserError(f"Its header announces {math.prod(shape)} values, more than the file holds. Copy it again.")


def _from_numpy(name: str, array: np.ndarray[Any, Any]) -> Iterator[tuple[str, Any]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _from_numpy(field if name == "array" else f"{name}.{field}", array[field])
    elif array.dtype.kind in "fiu":
        yield name, array
    elif array.dtype.kind == "M":
        yield name, (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif array.dtype.kind == "U" and array.size <= _MOST_ELEMENTS:
        yield from ((f"{name}{{{number}}}", str(text).strip()) for number, text in enumerate(array.flat, 1))


def _from_matlab(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        return
    fields = (
        value if isinstance(value, dict) else {key: getattr(value, key) for key in getattr(value, "_fieldnames", ())}
    )
    for key, field in fields.items():
        yield from _from_matlab(f"{name}.{key}" if name else key, field, depth + 1)
    if isinstance(value, str):
        yield name, value
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        for number, element in enumerate(
            value[:_MOST_ELEMENTS] if isinstance(value, list) else value.flat[:_MOST_ELEMENTS], 1
        ):
            yield from _from_matlab(f"{name}{{{number}}}", element, depth + 1)
    elif isinstance(value, int | float) or type(value) is np.ndarray:
        yield from _from_numpy(name, np.asarray(value))


def _from_hdf5(name: str, node: Any, root: Any, depth: int, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    import h5py

    if depth > _DEEPEST or node.id in seen or "MATLAB_sparse" in node.attrs or "MATLAB_empty" in node.attrs:
        return
    seen.add(node.id)
    kind = node.attrs.get("MATLAB_class")
    if isinstance(node, h5py.Group):
        # Links could lead to other files.
        for key in (key for key in node if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink)):
            yield from _from_hdf5(f"{name}.{key}" if name else key, node[key], root, depth + 1, seen)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        return
    elif node.nbytes > max(node.id.get_storage_size() * _MOST_COMPRESSION, 1 << 20):
        raise UserError(f'Its variable "{name}" announces {node.size} values, more than the file holds. Save it again.')
    elif h5py.check_ref_dtype(node.dtype) and node.size <= _MOST_ELEMENTS:
        for number, reference in enumerate(np.ravel(node[()]), 1):
            yield from _from_hdf5(f"{name}{{{number}}}", root[reference], root, depth + 1, seen)
    elif kind == b"char" and node.size <= _MOST_ELEMENTS:
        yield name, "".join(map(chr, np.ravel(node[()])))
    elif node.dtype.kind in "fiu" and (kind is None or kind in _NUMERIC_CLASSES):
        yield name, node
