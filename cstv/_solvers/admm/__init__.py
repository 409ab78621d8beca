"""The default solver: ADMM on the stated model. `iteration` describes the design.

Inside this package pictures are (3, rows, cols) planes, scaled so that the observation and the
blur's gain are near one.
"""
