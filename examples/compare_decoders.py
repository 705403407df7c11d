"""Score your own decoder beside hilbci's, on the same held-out trials.

python compare_decoders.py SESSION
"""

import sys

from mine import tangent_space

import hilbci

for name, decoder in {"auto": "auto", "tangent space": tangent_space}.items():
    score = hilbci.evaluate(sys.argv[1], decoder=decoder, channels=["C3", "Cz", "C4"])
    print(
        f"{name}: {score.accuracy:.2f} of {score.trials} trials (chance: {score.chance_limit:.2f})"
    )
