"""Change a store's manifest and sign it again, with the real LMDB library."""

import copy
import zlib

import lmdb
import msgpack

ODD_VALUES = [None, True, -1, 0, 1, 2, 3, 7, 20, 21, 31, 32, 33, 64, 255, 8193, 2**28, 2**32 - 1]
ODD_VALUES += [2**32, 2**63, 2**64 - 1, 0.5, -1e300, float("nan"), "", "other", b"\xff", [], {}]


def read_values(path):
    with lmdb.open(str(path), subdir=False, lock=False, readonly=True) as env, env.begin() as txn:
        return dict(txn.cursor())


def manifest_of(values):
    return msgpack.unpackb(values[b"manifest"])


def write_signed(path, values, manifest):
    packed = msgpack.packb(manifest)
    signed = {b"manifest": packed, b"manifest.crc32": zlib.crc32(packed).to_bytes(4, "little")}
    path.unlink(missing_ok=True)
    with (
        lmdb.open(str(path), 1 << 28, subdir=False, lock=False, sync=False, lib_version=0) as env,
        env.begin(write=True) as txn,
    ):
        for key, value in (values | signed).items():
            txn.put(key, value)
    return path


def places(value):
    """Every container in a manifest, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def changed(rng, manifest):
    """A copy with one value made odd, nudged, swapped with another, or taken out."""
    manifest = copy.deepcopy(manifest)
    part = rng.choice(["model"] * 6 + ["vocabulary", "arrays", "training", None])
    everywhere = list(places(manifest.get(part, manifest)))
    (holder, key), choice = rng.choice(everywhere), rng.random()
    if choice < 0.1:
        del holder[key]
    elif choice < 0.3:
        alike = [other[at] for other, at in everywhere if type(other[at]) is type(holder[key])]
        holder[key] = copy.deepcopy(rng.choice(alike))
    elif choice < 0.7 and type(holder[key]) is int:
        value = holder[key]
        holder[key] = max(rng.choice([value - 1, value + 1, value // 2, value * 2, value + 64]), 0)
    else:
        holder[key] = rng.choice(ODD_VALUES)
    return manifest
