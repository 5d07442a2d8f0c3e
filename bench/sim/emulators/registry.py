"""The emulator that stands in for each driver."""

from pathlib import Path

from vitalbench.errors import InputError, suggest
from vitalbench.lookup import load_extension, load_object
from vitalbench.sim.emulators.base import Emulator

EMULATORS = {
    "atlas.ezo-ec": "atlas_ezo_ec:EzoEcEmulator",
    "digi.xbee": "digi_xbee:XBeeEmulator",
    "espec.p300": "espec_p300:EspecP300Emulator",
    "keithley.2400": "keithley_2400:Keithley2400Emulator",
    "keysight.33500b": "keysight_33500b:Keysight33500BEmulator",
    "keysight.33600a": "keysight_33500b:Keysight33600AEmulator",
    "keysight.34401a": "keysight_34401a:Keysight34401AEmulator",
    "keysight.34460a": "keysight_34461a:Keysight34460AEmulator",
    "keysight.34461a": "keysight_34461a:Keysight34461AEmulator",
    "keysight.34465a": "keysight_34461a:Keysight34465AEmulator",
    "keysight.infiniivision": "keysight_infiniivision:InfiniiVisionEmulator",
    "newera.ne1000": "newera_ne1000:Ne1000Emulator",
    "ni.daqmx": "ni_daq:AnyDaqmxEmulator",
    "ni.usb6008": "ni_daq:Usb6008Emulator",
    "ni.usb6216": "ni_daq:Usb6216Emulator",
    "operator.played": "operator:OperatorEmulator",
    "operator.remote": "operator:OperatorEmulator",
    "rigol.dg1000z": "rigol_dg1000z:RigolDG1000ZEmulator",
    "rigol.dp811": "rigol_dp832:RigolDP811Emulator",
    "rigol.dp821": "rigol_dp832:RigolDP821Emulator",
    "rigol.dp831": "rigol_dp832:RigolDP831Emulator",
    "rigol.dp832": "rigol_dp832:RigolDP832Emulator",
    "rigol.ds1000z": "rigol_ds1000z:RigolDS1000ZEmulator",
    "ring.receiver": "ring_receiver:RingReceiverEmulator",
    "siglent.sdg": "siglent_sdg:SiglentSDGEmulator",
    "siglent.sds": "siglent_sds:SiglentSDSEmulator",
    "tektronix.tds2000": "tektronix_tds2000:TektronixTDS2000Emulator",
    "serial.console": "serial_console:ConsoleEmulator",
    "zaber.ascii": "zaber_ascii:ZaberEmulator",
}


def emulator_for(driver: str, beside: Path | None = None) -> type[Emulator] | None:
    """The emulator of a built-in driver, or the one that a lab's driver names, if any."""
    if driver in EMULATORS:
        found = load_object(f"vitalbench.sim.emulators.{EMULATORS[driver]}")
    else:
        found = getattr(load_extension("driver", driver, EMULATORS, beside), "emulator", None)
    if isinstance(found, str):
        found = emulator_for(found) if found in EMULATORS else load_object(found, beside)
    if found is None or (isinstance(found, type) and issubclass(found, Emulator)):
        return found
    raise InputError(f"the emulator of {driver!r} must derive from vitalbench.sim.Emulator.")


def find_emulator(driver: str) -> type[Emulator]:
    if (found := emulator_for(driver)) is None:
        raise InputError(f"driver {driver!r} has no emulator. {suggest(driver, EMULATORS)}")
    return found
