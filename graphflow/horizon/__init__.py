"""The stages run over many periods: schedules, and work that waits.

Periods side by side are one ordinary problem (`stacking`), and waiting adds links through time to
it (`waiting`). So the same solver, tie rule, certificate and paths serve, a week at a time.
"""
