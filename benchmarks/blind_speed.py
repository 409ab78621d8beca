"""The time of `cstv restore` with nothing named, beside the same command with the blur named.

python -m benchmarks.blind_speed DATA [--part small|large]

DATA holds the folders koehler, bsds and photos. The blur named is the one that `cstv estimate` saves.
"""
