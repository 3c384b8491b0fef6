"""`hems check`."""

from hems.cli.options import ConfigPath


def check(config: ConfigPath) -> None:
    """Validate the config and the files that it names."""
    from hems.config.load import load_config
    from hems.service import process

    home = load_config(config)
    for remark in process.check(home):
        print(f"note: {remark}")
    print(f"{config} is valid: {len(home.devices)} devices, {home.control.mode} mode.")
