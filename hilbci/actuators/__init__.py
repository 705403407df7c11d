"""Things that move, and the supervisor that alone may move them.

An intent reaches a motor through these modules, in this order. `supervisor` decides whether it may
act, with the conditions in `timing`. The driver, a subclass of `actuator.Actuator`, plans a
command, which `limits` checks. `link` carries the command to the driver's thread, and the driver
writes it through `gate`, where a stop can still overtake it.
"""
