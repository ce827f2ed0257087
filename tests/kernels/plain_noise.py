"""Philox4x32-10 and Box–Muller in plain NumPy."""

import numpy as np

WORD = np.uint64(0xFFFFFFFF)


def philox(counter, key):
    a, b, c, d = (np.asarray(word, np.uint64) for word in np.broadcast_arrays(*counter))
    for round_ in range(10):
        low, high = (key + round_ * 0x9E3779B9) & 0xFFFFFFFF, ((key >> 32) + round_ * 0xBB67AE85) & 0xFFFFFFFF
        left, right = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = (right >> 32) ^ b ^ low, right & WORD, (left >> 32) ^ d ^ high, left & WORD
    return np.array([a, b, c, d])


def uniforms(seed, walkers, step, purpose, draw):
    counter = (np.arange(walkers), draw, step & 0xFFFFFFFF, (step >> 32) * 4 + purpose)
    return (philox(counter, seed) + 0.5) / 2**32


def normals(seed, shape, step):
    count = int(np.prod(shape[1:]))
    numbers = np.concatenate([uniforms(seed, shape[0], step, 0, draw) for draw in range(-(-count // 4))])
    points = np.sqrt(-2 * np.log(numbers[0::2])) * np.exp(2j * np.pi * numbers[1::2])
    return np.stack([points.real, points.imag], axis=1).reshape(-1, shape[0])[:count].T.reshape(shape)
