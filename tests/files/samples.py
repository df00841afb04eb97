"""Small files of each format, written from known states."""

import datetime

import numpy as np

START = datetime.datetime(2016, 3, 13, 22)
STATES = np.array([[7000.125, -12345.5, 250.75, 1.5, 2.25, -3.125]]) + np.outer(range(4), [10, 20, 30, 0.1, 0.2, 0.3])
"""In km and km/s, an hour apart."""


def dates(count):
    return [START + datetime.timedelta(hours=k) for k in range(count)]


def sp3(states=STATES, system="UTC"):
    lines = [f"#cV2016  3 13 22  0  0.00000000 {len(states):7d} ORBIT IGS14 FIT TEST", f"%c L  cc {system} ccc"]
    for date, state in zip(dates(len(states)), states, strict=True):
        lines.append(f"*  {date:%Y %m %d %H %M}  0.00000000")
        for kind, vector in (("P", state[:3]), ("V", 1e4 * state[3:])):
            lines.append(f"{kind}L52" + "".join(f"{value:14.6f}" for value in vector) + " 999999.999999")
    return "\n".join([*lines, "EOF", ""])


def horizons(states=STATES):
    header = (
        "Target body name: Étoile (-1)\nCenter body name: Earth (399)\nOutput units : KM-S\nOutput type : GEOMETRIC\n"
    )
    lines = [header + "Reference frame : ICRF\nJDUT\n X Y Z\n VX VY VZ\n****\n$$SOE"]
    for k, (date, state) in enumerate(zip(dates(len(states)), states, strict=True)):
        lines.append(f"{2457460.5 + (22 + k) / 24:.9f} = A.D. {date:%Y-%b-%d %H:%M:%S} UT")
        lines.append(" X ={: .15E} Y ={: .15E} Z ={: .15E}\n VX={: .15E} VY={: .15E} VZ={: .15E}".format(*state))
    return "\n".join([*lines, "$$EOE", ""])


_META = {"OBJECT_NAME": "Étoile", "CENTER_NAME": "EARTH", "REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"}


def oem(states=STATES):
    meta = _META | {"STOP_TIME": dates(len(states))[-1].isoformat()}
    rows = (
        " ".join([d.isoformat(), *(f"{v:.9f}" for v in s)]) for d, s in zip(dates(len(states)), states, strict=True)
    )
    return "\n".join(
        ["CCSDS_OEM_VERS = 2.0", "META_START", *(f"{k} = {v}" for k, v in meta.items()), "META_STOP", *rows, ""]
    )


def oem_xml(states=STATES):
    def tags(values):
        return "\n".join(f"<{key}>{value}</{key}>" for key, value in values)

    names = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    rows = (tags(zip(names, [d.isoformat(), *s], strict=True)) for d, s in zip(dates(len(states)), states, strict=True))
    segment = tags([("metadata", tags(_META.items())), ("data", tags(("stateVector", row) for row in rows))])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<oem><body><segment>{segment}</segment></body></oem>\n'


def table(states=STATES, spelling="%Y-%m-%dT%H:%M:%S"):
    rows = (
        ",".join([f"{d:{spelling}}", *(f"{v:.9f}" for v in s)]) for d, s in zip(dates(len(states)), states, strict=True)
    )
    return "\n".join(["# centre: Earth", "epoch [UTC],x [km],y [km],z [km],vx [km/s],vy [km/s],vz [km/s]", *rows, ""])


def icgem(coefficients):
    lines = [
        "earth_gravity_constant 0.3986004415D+15",
        "radius 6378136.3",
        f"max_degree {coefficients.shape[1] - 1}",
        "end_of_head",
    ]
    lines += [
        f"gfc {l} {m} {coefficients[0, l, m]:.12e} {coefficients[1, l, m]:.12e}"
        for l, m in zip(*np.tril_indices(coefficients.shape[1]), strict=True)
    ]
    return "\n".join([*lines, ""])


def tle(i=52.6508, e=0.0137738, anomaly=1.6348):
    lines = (
        "1 22195U 92070B   16045.50000000 -.00000009  00000-0  00000+0 0  999",
        f"2 22195 {i:8.4f} 132.9147 {round(e * 1e7):07d} 336.2706 {anomaly:8.4f}  6.4729405255119",
    )
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)
