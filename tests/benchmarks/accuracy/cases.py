"""The simulated cells and chambers that the fit is held against, in families."""

from dataclasses import dataclass, field

from rtgui.processing.swimming.simulator import SPECIES, Swimmer

PAPER, E_COLI, PUTIDA, VIBRIO = (SPECIES[n] for n in ("paper", "e-coli", "p-putida", "vibrio"))


def _papers(*values):
    names = (
        "tumble_rate", "relaxation_rate", "swimming_speed", "speed_fluctuation", "jump_height",
        "run_diffusivity", "tumble_diffusivity",
    )  # fmt: skip
    return PAPER.changed(**dict(zip(names, values, strict=True)))


RESTLESS = _papers(1.8, 7.0, 26.0, 6.0, 0.75, 0.15, 6.0)
CALM = _papers(0.35, 3.0, 16.0, 3.0, 0.9, 0.05, 1.5)
FAST = _papers(0.6, 9.0, 40.0, 8.0, 0.7, 0.06, 10.0)


@dataclass(frozen=True)
class Case:
    cells: Swimmer
    observed: dict = field(default_factory=dict)


def seen(cells, fps=20, noise=0.05, spread=0.15, slab=None, **more):
    """In a slab, it is mostly the focus that ends tracks."""
    deep = {"chamber": "deep", "depth_of_field_um": slab, "mean_track_s": 12} if slab else {}
    usual = {"fps": fps, "position_noise_um": noise, "speed_spread": spread, "mean_track_s": 3.1}
    return Case(cells, usual | deep | more)


FAMILIES = {
    "plane": {
        "paper": seen(PAPER, spread=0),
        "paper, 10 fps, noise 0.1 µm": seen(PAPER, 10, 0.1),
        "paper, 100 fps, noise 0.15 µm": seen(PAPER, 100, 0.15, 0),
        "restless, 30 fps": seen(RESTLESS, 30, spread=0.2),
        "calm, noise 0.1 µm": seen(CALM, noise=0.1, spread=0.1),
        "fast, 50 fps, noise 0.15 µm": seen(FAST, 50, 0.15),
    },
    "chambers": {
        "slab of 8 µm": seen(PAPER, slab=8),
        "slab of 20 µm, restless, 30 fps": seen(RESTLESS, 30, slab=20),
        "slab of 40 µm, tracks often lost": seen(PAPER, slab=40, mean_track_s=4),
        "tracked in space": seen(PAPER, chamber="tracked_3d"),
        "flow of 10 µm/s": seen(PAPER, flow_x=8, flow_y=-6),
        "flow of 6 µm/s, slab of 15 µm": seen(PAPER, slab=15, flow_y=6),
        "circling at 1 ± 0.3 rad/s": seen(PAPER.changed(circling_rate=1, circling_spread=0.3)),
    },
    "gradual": {
        "E. coli": seen(E_COLI),
        "E. coli, slab of 15 µm": seen(E_COLI, slab=15),
        "log-normal times, normal angles of 55°, 30 fps": seen(
            E_COLI.changed(duration_law="lognormal", angle_law="normal", tumble_angle_deg=55), 30
        ),
        "exponential times, angle grows with time, slab of 25 µm": seen(
            E_COLI.changed(duration_shape=1, angle_law="steady", relaxation_rate=5), slab=25
        ),
        "even times, abrupt turns of 80°, 50 fps": seen(
            E_COLI.changed(
                duration_shape=5, turning="abrupt", angle_law="gamma", tumble_angle_deg=80,
                tumble_rate=0.6, relaxation_rate=7, swimming_speed=28,
            ), 50, 0.1,
        ),
        "diffusing heading, cells differ in λ, wrong links": seen(
            E_COLI.changed(angle_law="diffusive", tumble_diffusivity=4, rate_spread=0.5),
            wrong_link_rate=0.02,
        ),
    },
    "reverse": {
        "P. putida, 30 fps": seen(PUTIDA, 30),
        "P. putida, 30 fps, slab of 20 µm": seen(PUTIDA, 30, slab=20),
        "one speed of 20 µm/s, exponential runs": seen(
            PUTIDA.changed(
                swimming_speed=20, speed_ratio=1, run_shape=1, pause_share=0, turning="steady",
                slowing_s=0.04, recovery_s=0.04, speed_fluctuation=4, tumble_rate=1,
            ),
        ),
        "80 µm/s, log-normal runs, 100 fps, slab of 40 µm": seen(
            PUTIDA.changed(
                swimming_speed=80, speed_fluctuation=12, speed_ratio=1.4, run_law="lognormal",
                run_time_ratio=2, tumble_rate=1.5, relaxation_rate=20, pause_share=0.1,
            ), 100, 0.1, slab=40,
        ),
    },
    "flick": {
        "Vibrio, 50 fps": seen(VIBRIO, 50),
        "Vibrio, 50 fps, slab of 25 µm": seen(VIBRIO, 50, slab=25),
        "25 µm/s, exponential runs, flicks of 70°": seen(
            VIBRIO.changed(
                swimming_speed=25, speed_fluctuation=4, run_shape=1, flick_angle_deg=70,
                tumble_rate=1.2, relaxation_rate=14, turning="steady", slowing_s=0.03,
                recovery_s=0.03,
            ),
        ),
        "75 µm/s, faster backwards, 100 fps, in a flow": seen(
            VIBRIO.changed(swimming_speed=75, speed_fluctuation=10, speed_ratio=0.8, run_shape=3),
            100, 0.1, flow_x=15,
        ),
    },
}  # fmt: skip
