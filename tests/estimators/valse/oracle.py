"""The equations of Park, Meyer and Gerstoft (JASA 153(1), 2023), transcribed into plain NumPy.

It shares no code with the plugin. Matrices are (element, component), (element, snapshot) and
(component, snapshot), and `m` holds the elements' lattice indices. With T snapshots, each
covariance and determinant counts T times.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import ive


def wrap(theta):
    return np.angle(np.exp(1j * theta))


def expected_steering(m, mu, kappa):
    """Eq. 34."""
    return np.exp(1j * m * mu) * ive(m, kappa) / ive(0, kappa)


def fit_mode(m, eta, eta_prior=0j):
    """One von Mises at the mode of Eq. 32: a grid search, then Newton steps."""
    m, eta = np.append(m, 1), np.append(eta, eta_prior)
    grid = np.linspace(0, 2 * np.pi, 8 * 2 ** int(m.max()).bit_length(), endpoint=False)
    mu = grid[np.argmax((np.exp(1j * np.outer(grid, m)) @ eta.conj()).real)]
    for _ in range(30):
        terms = eta.conj() * np.exp(1j * m * mu)
        kappa = (m**2 @ terms).real
        step = -(m @ terms).imag / kappa
        mu += step
        if abs(step) < 1e-9:
            break
    return wrap(mu), kappa


def fit_mixture(eta):
    """Eqs. 38 to 48 with every term kept, for `eta` on a full lattice."""
    factors = []
    for m in range(1, len(eta)):
        target = ive(1, abs(eta[m])) / ive(0, abs(eta[m]))
        kappa = brentq(lambda k, m=m, r=target: ive(m, k) / ive(0, k) - r, 1e-6, 1e8)  # Eq. 39
        factors.append(kappa * np.exp(1j * (np.angle(eta[m]) + 2 * np.pi * np.arange(m)) / m))
    xi = np.array([sum(terms) for terms in product(*factors)])  # Eq. 43
    share = ive(0, abs(xi)) * np.exp(abs(xi) - abs(xi).max())
    share /= share.sum()
    centre = np.angle(xi[np.argmax(share)])
    mu = wrap(np.angle(xi) - centre)
    mean = share @ mu  # Eq. 47
    return wrap(centre + mean), 1 / (share @ (1 / abs(xi) + mu**2) - mean**2)  # Eq. 48


def gram(A):
    """Eq. 49."""
    J = A.conj().T @ A
    np.fill_diagonal(J, len(A))
    return J


def weights(J, h, s, nu, tau):
    """Eqs. 52 and 53."""
    C = nu * np.linalg.inv(J[np.ix_(s, s)] + nu / tau * np.eye(s.sum()))
    return C @ h[s] / nu, C


def search_support(J, h, nu, tau, log_odds):
    """Eq. 57, by the best single flip each time, from the empty set."""
    L, T = h.shape
    s = np.zeros(L, bool)
    while True:
        w, C = weights(J, h, s, nu, tau)
        j = J[np.ix_(s, ~s)]
        v = nu / (L + nu / tau - np.sum(j.conj() * (C @ j), axis=0).real / nu)
        u = v[:, None] * (h[~s] - j.conj().T @ w) / nu
        c = np.diag(C).real
        gain = np.empty(L)
        gain[~s] = T * np.log(v / tau) + np.sum(abs(u) ** 2, axis=1) / v + log_odds[~s]
        gain[s] = -T * np.log(c / tau) - np.sum(abs(w) ** 2, axis=1) / c - log_odds[s]
        if s.sum() == L - 1:
            gain[~s] = -np.inf
        if gain.max() <= 0:
            return s, w, C
        s[np.argmax(gain)] ^= True


def expected_misfit(Y, A, w, C):
    """E‖Y − AW‖², which is M·T times Eq. 58."""
    blur = np.sum(abs(w) ** 2, axis=1) @ (len(A) - np.sum(abs(A) ** 2, axis=0))
    return np.sum(abs(Y - A @ w) ** 2) + Y.shape[1] * np.trace(gram(A) @ C).real + blur


def weight_power(w, C):
    """E‖W‖², which is K·T times Eq. 59."""
    return np.sum(abs(w) ** 2) + w.shape[1] * np.trace(C).real


def elbo(Y, m, mu, kappa, s, nu, tau, rho, eta_prior):
    """Eq. 22, for von Mises beliefs in all angles and the best q(w) on the support `s`."""
    A = expected_steering(m[:, None], mu, kappa)
    w, C = weights(gram(A), A.conj().T @ Y, s, nu, tau)
    likelihood = -Y.size * np.log(np.pi * nu) - expected_misfit(Y, A[:, s], w, C) / nu
    weight_divergence = weight_power(w, C) / tau - w.size
    weight_divergence -= Y.shape[1] * np.linalg.slogdet(C / tau)[1]
    length = ive(1, kappa) / ive(0, kappa)
    angle_divergence = (
        kappa * (length - 1)
        - np.log(ive(0, kappa) / ive(0, abs(eta_prior)))
        - (length * (eta_prior.conj() * np.exp(1j * mu)).real - abs(eta_prior))
    )
    support = np.sum(np.log(np.where(s, rho, 1 - rho)))
    return likelihood - weight_divergence - angle_divergence.sum() + support


def toeplitz_noise(Y, m):
    """Sec. VI B, the start of the original VALSE."""
    N = m.max() + 1
    full = np.zeros((N, Y.shape[1]), complex)
    full[m] = Y
    R = full @ full.conj().T / Y.size
    toeplitz = [[np.trace(R, column - row) for column in range(N)] for row in range(N)]
    return np.linalg.eigvalsh(toeplitz)[: max(N // 4, 1)].mean()


@dataclass
class Oracle:
    """Algorithm 1. With `sequential` false it is the paper's VALSE baseline."""

    m: np.ndarray
    sequential: bool = True
    kappa_r: float = 148.0
    p_a: float = 0.10
    p_d: float = 0.25
    merge_beamwidths: float = 0.183
    tolerance: float = 1e-6
    max_sweeps: int = 2000

    def __post_init__(self):
        self.eta_prior = np.zeros(len(self.m), complex)
        self.rho = np.zeros(len(self.m))
        self.carried = 0

    def step(self, Y):
        """The active components' pseudo angles and weights."""
        M = len(self.m)
        power = np.mean(abs(Y) ** 2)
        nu = power / 100 if self.sequential else toeplitz_noise(Y, self.m)
        tau = (power - nu) / (0.5 * M)
        rho = self.rho if self.carried else np.full(M, 0.5)
        A, mu, kappa = self.start(Y, nu, tau)
        ever_active, signal = np.zeros(M, bool), 0 * Y
        for sweep in range(1, self.max_sweeps + 1):
            s, w, C = search_support(gram(A), A.conj().T @ Y, nu, tau, np.log(rho / (1 - rho)))
            ever_active |= s
            before, signal = signal, A[:, s] @ w
            settled = np.linalg.norm(signal - before) <= self.tolerance * np.linalg.norm(before)
            if settled or sweep == self.max_sweeps:
                break
            nu = expected_misfit(Y, A[:, s], w, C) / Y.size
            tau = weight_power(w, C) / w.size
            if not self.carried:
                rho = np.full(M, s.mean())
            for k, component in enumerate(np.flatnonzero(s)):
                rest = np.arange(s.sum()) != k
                others = A[:, s][:, rest]
                eta = (Y - others @ w[rest]) @ w[k].conj() - Y.shape[1] * others @ C[rest, k]
                fit = fit_mode(self.m, 2 / nu * eta, self.eta_prior[component])  # Eqs. 32, 33
                mu[component], kappa[component] = fit
                A[:, component] = expected_steering(self.m, *fit)
        if self.sequential:
            formerly_active = ever_active & ~s
            self.merge(A, mu, kappa, s, w)
            self.predict(mu, kappa, s, formerly_active)
        return mu[s], weights(gram(A), A.conj().T @ Y, s, nu, tau)[0]

    def start(self, Y, nu, tau):
        """Sec. VI A, after the carried components' exact steering vectors."""
        M = len(self.m)
        A, mu, kappa = np.zeros((M, M), complex), np.angle(self.eta_prior), np.zeros(M)
        lags = self.m[:, None] - self.m
        positive = np.unique(lags[lags > 0])
        Z = Y
        for component in range(M):
            if component < self.carried:
                A[:, component] = np.exp(1j * self.m * mu[component])
            else:
                R = Z @ Z.conj().T
                gamma = np.array([R[lags == lag].sum() / M for lag in positive])
                mu[component], kappa[component] = fit_mode(positive, 2 / nu * gamma)  # Eq. 67
                A[:, component] = expected_steering(self.m, mu[component], kappa[component])
            s = np.arange(M) <= component
            Z = Y - A[:, s] @ weights(gram(A), A.conj().T @ Y, s, nu, tau)[0]
        return A, mu, kappa

    def merge(self, A, mu, kappa, s, w):
        w = dict(zip(np.flatnonzero(s), w, strict=True))
        for j, i in ((j, i) for j in w for i in w if i < j):
            gap = wrap(mu[j] - mu[i])
            if s[i] and s[j] and abs(gap) < self.merge_beamwidths * 2 * np.pi / self.m.max():
                w[i] = w[i] + w[j]
                mu[i] += gap * np.clip(np.vdot(w[i], w[j]).real / np.vdot(w[i], w[i]).real, 0, 1)
                kappa[i], s[j] = max(kappa[i], kappa[j]), False
                A[:, i] = expected_steering(self.m, mu[i], kappa[i])

    def predict(self, mu, kappa, s, formerly_active):
        """Eqs. 63 and 65, and Sec. VI C."""
        order = np.append(np.flatnonzero(s), np.flatnonzero(formerly_active))
        self.carried = len(order)
        variance = 1 / self.kappa_r + 1 / kappa[order]
        self.eta_prior[:] = 0
        self.eta_prior[: self.carried] = np.exp(1j * mu[order]) / variance
        self.rho = np.where(np.arange(len(s)) < s.sum(), 1 - self.p_d, self.p_a)
