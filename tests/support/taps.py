"""The signal of one tap on an electrode."""

import numpy as np

TAP = 400 * np.exp(-np.arange(40) / 10) * np.sin(np.arange(40) / 2.5)
