"""The physiology of each canopy class. docs/science.md gives the standing of every value."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Traits:
    max_lai: float  # where neither water nor warmth is short
    leaf_angle: float  # axis ratio of the ellipsoidal distribution: 1 is spherical, more is flatter
    clumping: float  # 1 for leaves placed at random
    leaf_width: float  # m; for needles, that of a shoot
    vcmax25: float  # µmol m-2 s-1, the mean through the canopy
    jmax25: float
    stomatal_slope: float = 9.0  # Leuning's a1
    # K, with the boreal conifer values of PRELES (Peltoniemi et al. 2015).
    season_delay: float = 10.93  # days
    season_onset: float = -3.063  # °C
    season_span: float = 17.72  # K
    deciduous: bool = False
    budburst_chilled: float = 50.0  # degree-days above 5 °C, after a cold winter
    budburst_unchilled: float = 350.0  # further degree-days, after a winter without a cold day
    leaf_out_span: float = 200.0  # degree-days from bud to full leaf
    senescence_start: float = 150.0  # degree-days below 16 °C
    senescence_span: float = 250.0
    stress_onset: float = 0.5  # share of available water below which W falls
    stress_shape: float = 0.75


_BROADLEAF = Traits(max_lai=5.5, leaf_angle=1.3, clumping=0.85, leaf_width=0.05, vcmax25=50, jmax25=92)
_NEEDLELEAF = Traits(max_lai=6.0, leaf_angle=1.0, clumping=0.65, leaf_width=0.01, vcmax25=45, jmax25=83)

CLASS_TRAITS = {
    "broadleaf_deciduous": replace(_BROADLEAF, deciduous=True),
    "broadleaf_evergreen": replace(_BROADLEAF, max_lai=5.0, leaf_angle=1.0, leaf_width=0.025),
    "needleleaf_evergreen": _NEEDLELEAF,
    "needleleaf_deciduous": replace(
        _NEEDLELEAF, max_lai=4.0, deciduous=True, budburst_unchilled=100.0, leaf_out_span=100.0
    ),
}
