"""What a product says of its shared errors, in a form to which any prior can be applied.

A matrix Q stands for the function exp(-½ (x, 1)ᵀ Q (x, 1)). Multiplying two adds their matrices.
Every integral leaves out a factor √(2π) for each variable, as every density does its inverse.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.mixture.operations.product import Product


def likelihood_in(product: Product) -> tuple[Array, float]:
    """Q over the pose and the errors, without the errors' prior, and the log of its factor."""
    squares, log_peak = gaussian_squares(product.mean, product.covariance)
    errors = np.arange(6, len(product.mean))
    squares[errors, errors] -= 1.0
    squares[-1, -1] += product.squared_distance
    return squares, product.log_overlap + log_peak + 0.5 * product.squared_distance


def gaussian_squares(mean: Array, covariance: Array) -> tuple[Array, float]:
    """Q of a normal density, and the log of its factor."""
    size, squares = len(mean), np.empty((len(mean) + 1, len(mean) + 1))
    precision = np.linalg.inv(covariance)
    squares[:size, :size] = precision = 0.5 * (precision + precision.T)
    squares[size, :size] = squares[:size, size] = -precision @ mean
    squares[size, size] = mean @ precision @ mean
    return squares, -0.5 * float(np.linalg.slogdet(covariance)[1])


def gaussian_in(squares: Array) -> tuple[Array, Array]:
    """The mean and covariance that Q stands for."""
    covariance = np.linalg.inv(squares[:-1, :-1])
    return -covariance @ squares[:-1, -1], 0.5 * (covariance + covariance.T)


def log_integrals(squares: Array) -> Array:
    """Over all the variables, for any stack of Q."""
    stack = squares.reshape(-1, *squares.shape[-2:]).copy()
    log_factors = integrate_out(stack, stack.shape[1] - 1)
    return np.asarray(log_factors - 0.5 * stack[:, -1, -1]).reshape(squares.shape[:-2])


@kernel
def integrate_out(stack: Array, count: int) -> Array:
    """Integrate each Q over its first variables, leaving a Q in the rest of its lower triangle.

    Returns the log of the factor that each gains; -inf where the integral does not exist.
    """
    log_factors, column = np.zeros(len(stack)), np.empty(stack.shape[1])
    for n in range(len(stack)):
        squares = stack[n]
        for k in range(count):
            pivot = squares[k, k]
            log_factors[n] -= 0.5 * math.log(pivot) if pivot > 0.0 else math.inf
            for i in range(k + 1, len(squares)):
                column[i] = squares[i, k]
                if column[i] != 0.0 and pivot > 0.0:
                    factor = column[i] / pivot
                    for j in range(k + 1, i + 1):
                        squares[i, j] -= factor * column[j]
    return log_factors


def least_squares(squares: Array) -> float:
    """The least value of (x, 1)ᵀ Q (x, 1)."""
    stack = squares[None].copy()
    integrate_out(stack, len(squares) - 1)
    return float(stack[0, -1, -1])
