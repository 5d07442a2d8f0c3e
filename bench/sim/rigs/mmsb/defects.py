"""What can go wrong in making the sensor."""

from vitalbench.sim import Defect

_BARRIERS = tuple(f"barrier_snr_{name}" for name in ("air", "bandage", "plastic", "water"))

DEFECTS = {
    "weak_bridge": Defect(
        "The GMR die has two thirds of its sensitivity.",
        ("field_sensitivity", "reference_amplitude"),
        {"sensitivity": 0.67},
    ),
    "early_saturation": Defect(
        "The die's flux concentrators are too long, so it saturates early.",
        ("field_nonlinearity",),
        {"flux_gain": 1.6},
    ),
    "pinned_domains": Defect(
        "A stressed die holds on to its last magnetization.", ("hysteresis",), {"pinned_share": 0.2}
    ),
    "loose_magnet": Defect(
        "The magnet moves with the tube's wall, which gives a pulse without any oxide.",
        ("concentration_exponent",),
        {"microphony": 0.18},
    ),
    "wrong_gain_resistor": Defect(
        "The amplifier's gain is 140.", ("reference_amplitude", "amplifier_gain"), {"gain": 140.0}
    ),
    "strong_magnet": Defect(
        "The magnet is of a grade with 1.8 times the moment.",
        ("best_magnet_spacing", "magnet_moment"),
        {"moment_a_m2": 0.09},
    ),
    "steel_backing": Defect(
        "A steel plate shunts the magnet, so its field dies away before it passes a barrier.",
        (*_BARRIERS, "pulse_height"),
        {"shunting_per_mm": 0.5},
    ),
    "noisy_bridge": Defect(
        "A cracked bond makes the bridge eight times as noisy.",
        ("heart_rate_agreement",),
        {"noise_v_per_root_hz": lambda sound: 8 * sound},
    ),
    "small_highpass_capacitors": Defect(
        "The high-pass sits at 0.75 Hz.", ("passband_low",), {"low_hz": 0.75}
    ),
    "large_lowpass_capacitors": Defect(
        "The low-pass sits at 4.7 Hz, and delays the pulse.",
        ("passband_high", "transit_time_error"),
        {"high_hz": 4.7},
    ),
    "unbalanced_amplifier": Defect(
        "Flux residue leaks from one of the amplifier's inputs.",
        ("common_mode_rejection",),
        {"rejection_db": 80.0},
    ),
    "magnetized_cover": Defect(
        "The cover traps oxide during an occlusion, which masks the pulse until it washes off.",
        ("reperfusion_time_error",),
        {"trapping": 0.7},
    ),
    "slack_strap": Defect(
        "The probe sways along the tube every 3 s, so pulses reach it early and late.",
        ("hrv_ratio_error", "heart_rate_agreement"),
        {"sway_s": 0.015},
    ),
    "leaky_regulator": Defect(
        "The radio's regulator draws 0.25 mA in sleep.", ("radio_current",), {"asleep_a": 0.25e-3}
    ),
    "detuned_antenna": Defect(
        "One frame in twelve is lost or corrupt.", ("telemetry_loss",), {"frame_loss": 1 / 12}
    ),
    "slow_clock": Defect(
        "The radio samples 8 % too slowly.", ("wireless_rate_error",), {"clock_speed": 0.92}
    ),
    "weak_radio_path": Defect(
        "A wrong divider ahead of the radio's converter passes 0.3 of the pulse.",
        ("radio_path_gain",),
        {"radio_gain": 0.3},
    ),
    "dead": Defect(
        "The bridge has no supply.",
        (
            "field_sensitivity",
            "field_nonlinearity",
            "hysteresis",
            "concentration_exponent",
            "reference_amplitude",
            "best_magnet_spacing",
            *_BARRIERS,
            "heart_rate_agreement",
            "passband_low",
            "passband_high",
            "common_mode_rejection",
            "reperfusion_time_error",
            "transit_time_error",
            "hrv_ratio_error",
            "wireless_rate_error",
            "radio_path_gain",
        ),
        {"sensitivity": 0.0},
    ),
}
