"""SBL's iteration in plain NumPy: the oracle of the tests, and the yardstick of the benchmark."""

import numpy as np


def plain_sbl(snapshots, steering, *, period=0, tolerance=1e-3, iterations=1000):
    """The power at one element for each angle, from arrays shaped as an estimator gets them."""
    tones, count, elements = snapshots.shape
    dictionary = steering.swapaxes(1, 2) / np.sqrt(elements)
    adjoint = dictionary.conj().swapaxes(1, 2)
    data = snapshots.swapaxes(1, 2)
    strongest = -(-elements // 2)
    powers, noise = np.ones(steering.shape[1]), np.full(tones, 0.1)
    for iteration in range(1, iterations + 1):
        covariance = dictionary * powers @ adjoint + noise[:, None, None] * np.eye(elements)
        filters = adjoint @ np.linalg.inv(covariance)
        fit = (np.abs(filters @ data) ** 2).mean(axis=2).sum(axis=0)
        cost = np.einsum("fam,fam->a", filters, steering).real / np.sqrt(elements)
        powers, last = powers * fit / cost, powers
        basis = np.linalg.qr(dictionary[:, :, _peaks(powers, period)[:strongest]])[0]
        left = data - basis @ (basis.conj().swapaxes(1, 2) @ data)
        noise = (np.abs(left) ** 2).sum(axis=(1, 2)) / (count * (elements - strongest))
        noise = np.minimum(noise, (np.abs(data) ** 2).mean(axis=(1, 2)))
        if iteration >= 15 and np.abs(powers - last).sum() < tolerance * powers.sum():
            break
    return powers / elements


def _peaks(values, period):
    values = values[: period or None]
    padded = np.concatenate([[values[-1] if period else 0], values, [values[0] if period else 0]])
    cells = np.flatnonzero((values > padded[:-2]) & (values > padded[2:]))
    return cells[np.argsort(-values[cells])]
