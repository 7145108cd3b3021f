"""Estimation of signal parameters by rotational invariance."""

import numpy as np

from testbed import Detections, Estimator, Needs, hookimpl
from testbed_estimators._common.roots import angles_of_roots
from testbed_estimators._common.subspace import CovarianceEstimator, Eigen


class Esprit(CovarianceEstimator):
    """ESPRIT: the rotation that shifts the signal subspace by one element, by total least squares.

    Roy and Kailath, IEEE Trans. ASSP 37(7), 1989.
    """

    name = "esprit"
    needs = Needs(geometry="uniform")

    def detect(self, eigen: Eigen) -> Detections:
        if not (count := eigen.sources):
            return Detections()
        signal = eigen.signal[0][:, np.argsort(self.aperture.array.positions)]
        shifted = np.concatenate([signal[:, :-1], signal[:, 1:]])
        null_space = np.linalg.eigh(shifted.conj() @ shifted.T)[1][:, :count]
        try:
            rotation = np.linalg.solve(null_space[count:], -null_space[:count])
        except np.linalg.LinAlgError:  # No wave at all, such as a click on the last element.
            return Detections()
        roots = np.linalg.eigvals(rotation).astype(np.complex128)
        return Detections(angles_of_roots(roots, self.aperture))


@hookimpl
def testbed_estimators() -> list[type[Estimator]]:
    return [Esprit]
