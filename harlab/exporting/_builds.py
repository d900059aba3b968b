"""The C as a folder that Arduino, PlatformIO and CMake all build."""

from harlab._errors import warn
from harlab._fingerprint import digest
from harlab._signal.gravity import STANDARD_GRAVITY
from harlab.exporting._program import Program, channel_constants, render
from harlab.exporting._settings import sensor_of
from harlab.features import position_of
from harlab.model import Model

# The libraries, their rates, and the boards that carry their sensors.
_IMUS = {
    "Arduino_LSM6DS3": (104, "Nano 33 IoT, Uno WiFi Rev2"),
    "Arduino_LSM6DSOX": (104, "Nano RP2040 Connect"),
    "Arduino_BMI270_BMM150": (100, "Nano 33 BLE Rev2"),
    "Arduino_LSM9DS1": (119, "Nano 33 BLE"),
    "Adafruit_MPU6050": (100, "an MPU6050 on any board, such as an ESP32"),
}
_RANGE_G = 4  # of Arduino's own libraries


def library_files(model: Model, program: Program) -> dict[str, str]:
    """By their paths in the folder."""
    settings, sources = program.settings, {}
    if (largest_g := model.largest_acc / STANDARD_GRAVITY) > 1.01 * _RANGE_G:
        warn(
            f"The training recordings reach {largest_g:.1f} g, and Arduino's own sensor libraries stop at "
            f"±{_RANGE_G} g, so strong movements will look different there. Train on recordings from the "
            f"board, or use a sensor with a wider range, such as the MPU6050."
        )
    constants = channel_constants(model, settings)
    for channel, constant in constants.items():
        # The board has one sensor, which stands for the first position.
        is_read = sensor_of(channel) and position_of(channel) == position_of(next(iter(constants)))
        unit = f"{settings.name.upper()}_PER_{'G' if sensor_of(channel) == 'acc' else 'DPS'}"
        place = f"{sensor_of(channel)}[{'xyz'.find(channel[-1])}]"
        sources[constant] = f"{place} * {unit}" if is_read else None
    about = {
        "name": settings.name,
        "NAME": settings.name.upper(),
        "is_fixed": settings.is_fixed,
        "model": model,
        "imus": _IMUS,
        "imu": next(
            (k for k in _IMUS if _IMUS[k][0] == round(program.input_hz)), "Arduino_LSM6DS3"
        ),
        "sources": sources,
    }
    files = {f"src/{name}": text for name, text in program.files.items()}
    files |= {name: render(name, about) for name in ("library.properties", "CMakeLists.txt")}
    for sketch in ("Recognise", "Record", "SelfTest"):
        reads_gyro = sketch == "Record" or any(
            sensor_of(channel) == "gyro" for channel in constants
        )
        files[f"examples/{sketch}/{sketch}.ino"] = _marked(
            render(f"{sketch}.ino", about | {"reads_gyro": reads_gyro})
        )
    return files


def _marked(sketch: str) -> str:
    return f"// Written by harlab ({digest(sketch)[:8]}). The next export renews it, unless you edit it.\n{sketch}"


def is_unedited(sketch: str) -> bool:
    return sketch == _marked(sketch.partition("\n")[2])
