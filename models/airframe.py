"""A drone as its maker describes it, and the five constants of the power curve that follow.

The rotor theory is that of Y. Zeng, J. Xu and R. Zhang, "Energy Minimization for Wireless
Communication With Rotary-Wing UAV", arXiv:1804.02238. For a weight W, a disc area A of all rotors
together, and an air density ρ:

    v_ind = sqrt(W / (2 ρ A))     P1 = δ ρ s A v_tip³ / 8     P2 = (1 + k) W v_ind     P3 = ρ S / 2

δ is the blades' profile drag coefficient, s their solidity, k a correction to the ideal rotor, and
S the fuselage's drag area.
"""

import math
from typing import NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator

from models.section import FromFile, Section, bounded

GRAVITY_MPS2 = 9.80665
# Their own rotor has 0.79 m² and lifts 100 N, with a tip speed of 200 m/s and S = 0.3 s A.
AS_IN_THE_PAPER = {
    "air_density_kg_m3": 1.225,
    "solidity": 0.05,
    "profile_drag_coeff": 0.012,
    "induced_correction": 0.1,
}
TIP_OVER_INDUCED_SPEED = 200 / math.sqrt(100 / (2 * 1.225 * 0.79))
_DRAG_OVER_DISC_AREA = 0.3 * 0.05
_SOUND_MPS = 340
_NEEDED = ("mass_kg", "rotors", "rotor_diameter_m")
_OPTIONAL = ("hover_w", "tip_speed_mps", "drag_area_m2", *AS_IN_THE_PAPER)


class PowerConstants(NamedTuple):
    """P1, P2, P3, v_tip and v_ind, under their names in `[uav]`."""

    blade_power_w: float
    induced_power_w: float
    parasite_coeff: float
    tip_speed_mps: float
    induced_speed_mps: float


class MeasuredPower(FromFile):
    """Power against airspeed, with the constants fitted to it and their relative errors."""

    model_config = ConfigDict(strict=False)  # stored tuples come back as lists

    speed_mps: tuple[float, ...] = Field(repr=False)
    power_w: tuple[float, ...] = Field(repr=False)
    constants: PowerConstants
    rms_error: float
    worst_error: float

    @property
    def fit_quality(self) -> str:
        """The errors in words."""
        return f"off by {self.rms_error:.2%} rms and {self.worst_error:.2%} at worst"


class Airframe(Section):
    """The drone from its data sheet, or a measured curve, in place of the constants of [uav]."""

    mass_kg: float | None = bounded(None, 0.01, 1e4, "mass at take-off, with battery and load")
    rotors: int | None = bounded(None, 1, 64, "number of rotors; a coaxial pair counts as one")
    rotor_diameter_m: float | None = bounded(None, 0.01, 30, "diameter of each")
    hover_w: float | None = bounded(None, 0.01, 1e7, "a measured power, to scale the curve to")
    battery_wh: float | None = bounded(None, 0.01, 1e7, "usable energy, for the endurance")
    power_curve: MeasuredPower | None = Field(None, description="or a file of speed and power")
    tip_speed_mps: float | None = bounded(None, 1, _SOUND_MPS, "if not 27.8 times v_ind")
    drag_area_m2: float | None = bounded(None, 1e-6, 100, "if not 1.5 % of the rotors' area")
    air_density_kg_m3: float | None = bounded(None, 0.01, 2, "if not that at sea level")
    solidity: float | None = bounded(None, 0.005, 1, "the blades' share of a rotor's disc")
    profile_drag_coeff: float | None = bounded(None, 1e-4, 1, "of the blades")
    induced_correction: float | None = bounded(None, 0, 2, "share of induced power above the ideal")

    @property
    def source(self) -> str | None:
        """The keys that the constants follow from, if any."""
        if self.power_curve:
            return "airframe.power_curve"
        return "airframe.mass_kg" if self.mass_kg else None

    @property
    def constants(self) -> PowerConstants | None:
        """Fitted, or by the rotor theory. With neither, those of `[uav]` stand."""
        if self.power_curve:
            return self.power_curve.constants
        if not (self.mass_kg and self.rotors and self.rotor_diameter_m):
            return None
        given = AS_IN_THE_PAPER | self.model_dump(exclude_none=True)
        density, weight_n = given["air_density_kg_m3"], GRAVITY_MPS2 * self.mass_kg
        disc_m2 = self.rotors * math.pi * self.rotor_diameter_m**2 / 4
        induced_mps = math.sqrt(weight_n / (2 * density * disc_m2))
        tip_mps = self.tip_speed_mps or TIP_OVER_INDUCED_SPEED * induced_mps
        blades_m2 = given["solidity"] * disc_m2
        blade_w = given["profile_drag_coeff"] * density * blades_m2 * tip_mps**3 / 8
        induced_w = (1 + given["induced_correction"]) * weight_n * induced_mps
        parasite = density * (self.drag_area_m2 or _DRAG_OVER_DISC_AREA * disc_m2) / 2
        scale = self.hover_w / (blade_w + induced_w) if self.hover_w else 1
        return PowerConstants(
            scale * blade_w, scale * induced_w, scale * parasite, tip_mps, induced_mps
        )

    def endurance_min(self, power_w: float | None) -> float | None:
        """How long the battery lasts at a mean power, if there is one and a UAV uses it."""
        if self.battery_wh and power_w and not math.isnan(power_w):
            return 60 * self.battery_wh / power_w
        return None

    def endurance_entry(self, power_w: float | None) -> dict[str, float | None]:
        """The same as part of a row or a record, to which only a battery adds it."""
        return {"endurance_min": self.endurance_min(power_w)} if self.battery_wh else {}

    @model_validator(mode="after")
    def _is_one_whole_form(self) -> Self:
        for key in (*_NEEDED, *_OPTIONAL):
            if self.power_curve and getattr(self, key) is not None:
                raise ValueError(
                    f"airframe.power_curve is the whole curve, so airframe.{key} has no use; "
                    "drop one of the two"
                )
        self.check_together("airframe", _NEEDED, _OPTIONAL)
        return self

    @model_validator(mode="after")
    def _can_hover(self) -> Self:
        if not (self.mass_kg and (constants := self.constants)):
            return self
        ideal_w = GRAVITY_MPS2 * self.mass_kg * constants.induced_speed_mps
        if self.hover_w and self.hover_w < ideal_w:
            raise ValueError(
                f"airframe.hover_w = {self.hover_w:g} is below the {ideal_w:.4g} W that ideal "
                "rotors of this size need to lift this mass; give the whole drone's power in "
                "watts, and check airframe.mass_kg and rotor_diameter_m"
            )
        if constants.tip_speed_mps > _SOUND_MPS:
            raise ValueError(
                f"these rotors' tips would turn at {constants.tip_speed_mps:.0f} m/s, faster than "
                "sound; check airframe.mass_kg and rotor_diameter_m, or set airframe.tip_speed_mps"
            )
        return self
