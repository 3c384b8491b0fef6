from tests.samples import home


def bare_home(folder, **sections):
    """No device, meter or broker, so that a daemon connects to nothing."""
    data = home(state_dir=str(folder), **sections)
    # Left out, not emptied: an empty `mqtt` means the broker on the default port.
    del data["grid"], data["mqtt"]
    return data
