"""Sections of the paradigm file that configure packages other than the engine."""

from typing import Annotated

from pydantic import BeforeValidator, Field, PositiveFloat

from hilbci.config.settings import Names, Settings

RETURN_TIMEOUT = 10.0


def _split_colon(value: object) -> object:
    return (value.split(":") if value else None) if isinstance(value, str) else value


class DecoderSettings(Settings):
    name: str = "auto"
    window: float = Field(default=1.5, ge=0.4, le=10)
    band: Annotated[tuple[PositiveFloat, PositiveFloat] | None, BeforeValidator(_split_colon)] = (
        None
    )
    clean: Names = ()


class SafetySettings(Settings):
    confidence: float = Field(default=0.7, ge=0.5, le=1)
    dwell: float = Field(default=0.2, ge=0, le=10)
    max_age: float = Field(default=0.2, gt=0, le=2)
    refractory: float = Field(default=1.0, ge=0, le=60)
    steps_per_minute: int = Field(default=40, ge=1, le=600)
    watchdog: float = Field(default=0.2, ge=0.05, le=2)
    override_chance: bool = False
    override_signal: bool = False
    allow_muscle: bool = False
    allow_gaze: bool = False


class DisplaySettings(Settings):
    fullscreen: bool = False
    monitor: int = Field(default=1, ge=1)
    width: int = Field(default=1280, ge=640, le=8192)
    height: int = Field(default=720, ge=360, le=8192)
    sound: bool = True
    refresh: float | None = Field(default=None, ge=20, le=600)
    photodiode: bool = False
