"""An estimate of the current that a pipeline draws, from data sheets."""

from collections.abc import Iterable

# STMicroelectronics, LSM6DS3 data sheet, in low-power mode at 13 Hz. Faster rates draw more.
_ACCELEROMETER_UA, _WITH_GYROSCOPE_UA = 24, 420
# Nordic Semiconductor, nRF52840 product specification; the cycles are our assumption,
# from about 4.5 emulated instructions an operation in designed pipelines.
_UA_PER_MHZ, _CYCLES_PER_OPERATION = 52, 7


def current_ua(has_gyroscope: Iterable[bool], fpo_per_s: float) -> float:
    """For a sensor chip at each body position, and a processor that otherwise sleeps."""
    sensors = sum(_WITH_GYROSCOPE_UA if spins else _ACCELEROMETER_UA for spins in has_gyroscope)
    return sensors + _UA_PER_MHZ * _CYCLES_PER_OPERATION * fpo_per_s / 1e6
