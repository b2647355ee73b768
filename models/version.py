"""The version of uav-relay. The build, `--version` and the stamps in results all read it here."""

VERSION = "0.5.0"
STAMP = {"uav_relay_version": VERSION}
