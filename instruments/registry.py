"""From the `driver` key of a station file to a driver class."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vitalbench.errors import InputError
from vitalbench.instruments.driver import Driver
from vitalbench.lookup import load_extension, load_object

BUILT_IN = {
    "atlas.ezo-ec": "atlas_ezo_ec:EzoEc",
    "digi.xbee": "digi_xbee:XBeeReceiver",
    "espec.p300": "espec_p300:EspecP300",
    "keithley.2400": "keithley_2400:Keithley2400",
    "keysight.33500b": "keysight_33500b:Keysight33500B",
    "keysight.33600a": "keysight_33600a:Keysight33600A",
    "keysight.34401a": "keysight_34401a:Keysight34401A",
    "keysight.34460a": "keysight_34461a:Keysight34460A",
    "keysight.34461a": "keysight_34461a:Keysight34461A",
    "keysight.34465a": "keysight_34461a:Keysight34465A",
    "keysight.infiniivision": "keysight_infiniivision:InfiniiVision",
    "newera.ne1000": "newera_ne1000:Ne1000",
    "ni.daqmx": "ni_daqmx:AnyDaqmx",
    "ni.usb6008": "ni_daq:Usb6008",
    "ni.usb6216": "ni_daq:Usb6216",
    "operator": "operator:HumanOperator",
    "operator.played": "played_operator:PlayedOperator",
    "operator.remote": "remote_operator:RemoteOperator",
    "rigol.dg1000z": "rigol_dg1000z:RigolDG1000Z",
    "rigol.dp811": "rigol_dp832:RigolDP811",
    "rigol.dp821": "rigol_dp832:RigolDP821",
    "rigol.dp831": "rigol_dp832:RigolDP831",
    "rigol.dp832": "rigol_dp832:RigolDP832",
    "rigol.ds1000z": "rigol_ds1000z:RigolDS1000Z",
    "ring.receiver": "ring_receiver:RingReceiver",
    "siglent.sdg": "siglent_sdg:SiglentSDG",
    "siglent.sds": "siglent_sds:SiglentSDS",
    "tektronix.tds2000": "tektronix_tds2000:TektronixTDS2000",
    "serial.console": "serial_console:SerialConsole",
    "unattended": "unattended:Unattended",
    "zaber.ascii": "zaber_ascii:ZaberStage",
}


def find_driver(name: str, beside: Path | None = None) -> type[Driver]:
    """A built-in name, an installed entry point, or `module:Class`."""
    if name in BUILT_IN:
        found = load_object(f"vitalbench.instruments.drivers.{BUILT_IN[name]}")
    else:
        found = load_extension("driver", name, BUILT_IN, beside)
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise InputError(f"{name!r} is not a driver. Derive it from vitalbench.instruments.Driver.")
    lacking = sorted(found.__abstractmethods__) + ([] if hasattr(found, "roles") else ["roles"])
    if lacking:
        raise InputError(f"{name!r} is not a whole driver. Give it {', '.join(lacking)}.")
    return found


def tell_wiring(driver: Driver, channels: Iterable[str]) -> None:
    """Show a driver its wired channels, as a run does. A chain of stages learns its devices so."""
    for channel in channels:
        for role in driver.roles:
            with suppress(InputError):
                driver.check_channel(role, channel)
