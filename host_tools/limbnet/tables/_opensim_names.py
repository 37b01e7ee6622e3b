"""What OpenSim's leg models call our angles."""

COORDINATE_STEMS = {
    "hip_flexion": "hip_flexion",
    "hip_adduction": "hip_adduction",
    "hip_rotation": "hip_rotation",
    "knee_flexion": "knee_angle",
    "ankle_dorsiflexion": "ankle_angle",
}
COORDINATES = {
    f"{side}_{angle}": f"{stem}_{side[0]}" for side in ("right", "left") for angle, stem in COORDINATE_STEMS.items()
}
