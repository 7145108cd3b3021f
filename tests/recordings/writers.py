"""Known plane waves, and writers of the formats, apart from the code under test."""

import struct

import h5py
import numpy as np

import testbed

RATE = 1500
TONE_HZ = 198.0
SOUND_SPEED = 1500.0
POSITIONS = 3.0 * np.arange(6)
LINE = {"frequency": TONE_HZ, "sound_speed": SOUND_SPEED, "spacing": 3.0}
SERIES = {**LINE, "sample_rate": RATE, "block": 256}


def delays(angle_deg, positions=POSITIONS):
    """A positive angle reaches the lowest position first."""
    return positions * np.sin(np.radians(angle_deg)) / SOUND_SPEED


def tone(angle_deg=25.0, samples=1100, hertz=TONE_HZ, positions=POSITIONS, noise=1e-3):
    """Shape (sample, element), of amplitude 0.5."""
    times = np.arange(samples)[:, np.newaxis] / RATE - delays(angle_deg, positions)
    hiss = noise * np.random.default_rng(1).standard_normal(times.shape)
    return 0.5 * np.cos(2 * np.pi * hertz * times) + hiss


def snapshots(angle_deg=25.0, steps=9, hertz=TONE_HZ):
    """Shape (step, element)."""
    return np.exp(1j * np.arange(steps))[:, None] * np.exp(-2j * np.pi * hertz * delays(angle_deg))


def read(data, **options):
    """The result of reading, without any estimator's work."""
    return testbed.estimate(data, [], progress=False, **options)


def angles(result, tone_index=0):
    """Each step's angle, from the phase between the first two elements."""
    setup, data = result.snapshots.setup, result.snapshots.data[:, tone_index]
    lag = -np.angle((data[..., 1] * data[..., 0].conj()).sum(axis=1))
    gap = setup.array.positions[1] - setup.array.positions[0]
    return np.degrees(np.arcsin(lag * setup.wavelengths[tone_index] / (2 * np.pi * gap)))


def sio_header(samples, channels, dtype, record_bytes):
    dtype = np.dtype(dtype)
    records = -(-samples * dtype.itemsize // record_bytes) * channels
    fields = (1, records, record_bytes, channels, dtype.itemsize, dtype.kind == "f", samples, 32677)
    return struct.pack(f"{dtype.str[0]}8i", *fields).ljust(record_bytes, b"\0")


def sio_records(values, dtype, record_bytes):
    length = record_bytes // np.dtype(dtype).itemsize
    padded = np.pad(values, ((0, -len(values) % length), (0, 0))).astype(dtype)
    return padded.reshape(-1, length, values.shape[1]).transpose(0, 2, 1).tobytes()


def sio_bytes(values, dtype=">i2", record_bytes=400):
    values = np.round(values * 20000) if np.dtype(dtype).kind == "i" else values
    return sio_header(*values.shape, dtype, record_bytes) + sio_records(values, dtype, record_bytes)


def write_mat73(file, **variables):
    """As MATLAB does: a header before the HDF5, axes reversed, and complex numbers as pairs."""
    with h5py.File(file, "w", userblock_size=512) as out:
        for name, values in variables.items():
            stored = np.ascontiguousarray(np.atleast_2d(values).T)
            if np.iscomplexobj(stored):
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            out.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("double")
    with open(file, "r+b") as out:
        out.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
