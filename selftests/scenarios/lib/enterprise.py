# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""best-eas, and a UE, an HSE and an EAS that are set up for one another."""

import atexit
import os

from .basics import equal, ini, remove_tree, write
from .daemons import Daemon, Hse, Ue
from .net import HSE_IP, SERVICE
from .sockets import PORT

EAS_PORT = 13164
HSE_WAN, EAS_WAN = "198.51.100.1", "198.51.100.2"
HSE_NAME, EAS_NAME = "hse.test", "acme.test"
CERTS = f"/run/certs.{os.getpid()}"


def credentials(name):
    """The settings for a certificate, which lasts for the whole scenario."""
    if not os.path.exists(CERTS):
        atexit.register(remove_tree, CERTS)
    if not os.path.exists(f"{CERTS}/{name}.pem"):
        equal(os.system(f'"$BEST_ROOT/tools/best-certs" -d {CERTS} '
                        f'server {name} 127.0.0.1 >/dev/null'), 0)
    return {"certificate": f"{CERTS}/{name}.pem", "key": f"{CERTS}/{name}.key",
            "ca": f"{CERTS}/ca.pem"}


def key_file(lab, name, keys):
    """Takes {number: octet}, and repeats the octet for the key."""
    return write(lab.path(name), ini({f"key {number}": {"key": octet * 16}
                                      for number, octet in keys.items()}))


class Eas(Daemon):
    role, program = "eas", "best-eas"


def trio(lab, apart=False, hse=None, eas=None, ue=None):
    """Returns the three, not yet started; with "apart", in three namespaces."""
    if apart:
        home, device = lab.linked()
        office = lab.net()
        home.link(office, [f"{HSE_WAN}/24"], [f"{EAS_WAN}/24"], "wan")
        air, near, far = HSE_IP, HSE_WAN, EAS_WAN
    else:
        home = device = office = lab.net()
        air = near = far = "127.0.0.1"
    service = f"service {SERVICE}"
    hse = Hse(home, {"listen": f"0.0.0.0:{PORT}", **(hse or {})}, {
        "eas": {"listen": near, **credentials(HSE_NAME)},
        service: {"enterprise": EAS_NAME, "endpoint": "eas", "eas-relay": far,
                  "eas-url": f"https://{far}:{EAS_PORT}"}})
    eas = Eas(office, {
        "listen": far, "relay": far, "hse-relay": near, "hse-name": HSE_NAME,
        "hse-url": f"https://{near}:{PORT}", "retry": "200ms",
        **credentials(EAS_NAME), **(eas or {})
    }, {service: {"enterprise-keys": key_file(lab, "eas.keys", {1: "a1"})}})
    ue = Ue(device, {
        "hse": f"{air}:{PORT}", "recovery-jitter": 0, "reject-wait": "100ms",
        "retry": "1s", **(ue or {})
    }, {service: {"enterprise-keys": key_file(lab, "ue.keys", {1: "a1"})}})
    return hse.add(), eas, ue


def start(*daemons):
    for daemon in daemons:
        daemon.spawn()
    for daemon in daemons:
        daemon.wait_log("registered" if daemon.role == "eas" else "ready")
    return daemons
