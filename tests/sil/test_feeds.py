"""The daemon with providers."""

import json
from contextlib import closing

from simulators.lockstep import Lockstep
from simulators.wires.loop import free_ports
from tests.samples import BATTERY, at
from tests.servers import Spy, eventually
from tests.sil.stage import run, stage


def spot():
    return {"buy": {"provider": "awattar", "country": "at", "url": f"http://127.0.0.1:{free_ports(1)[0]}/p"}}


def test_unpublished_prices_are_marked_and_their_publication_triggers_a_plan(mosquitto, tmp_path, caplog):
    caplog.set_level("INFO")
    estimated = {}

    def watch(daemon):
        if daemon.planner.plan:
            estimated[daemon.clock.now()] = "tariff.buy" in daemon.planner.plan.estimated

    with stage(mosquitto, tmp_path, {"battery": BATTERY}, "12:50", tariff=spot()) as rig:
        run(rig, "13:15", watch)
    # They appear at 13:00. The hourly plan comes too early for them, and the next call is at 13:10.
    assert {marked for time, marked in estimated.items() if time < at("13:10")} == {True}
    assert {marked for time, marked in estimated.items() if time > at("13:12")} == {False}
    assert caplog.text.count("planned (new prices)") == 1


def test_the_daemon_starts_without_its_provider_and_plans_once_it_is_back(mosquitto, tmp_path):
    planned = {}
    with stage(mosquitto, tmp_path, {"battery": BATTERY}, "10:05", tariff=spot()) as rig:
        (server,) = rig.providers
        server.down = True

        def watch(daemon):
            server.down = daemon.clock.now() < at("10:10")
            planned[server.down] = daemon.planner.plan is not None

        run(rig, "10:15", watch)
    assert planned == {True: False, False: True}
    assert server.calls == 4


def test_prices_from_a_topic_lead_to_a_plan(mosquitto, tmp_path):
    prices = json.dumps({at("10:00") + 3600 * hour: 0.2 for hour in range(30)})
    tariff = {"buy": {"provider": "mqtt", "topic": "home/prices"}}
    with stage(mosquitto, tmp_path, {}, "10:05", tariff=tariff, grid={"driver": None}) as rig:
        clock = Lockstep(rig, at("10:08"))
        clock.settle = lambda: clock.daemon.wait_idle(120)  # it would wait for simulators to account for it
        with Spy(mosquitto.port) as spy, closing(clock.daemon) as daemon:

            def publish_until_heard():
                spy.publish("home/prices", prices)
                return daemon.links.broker.received

            clock._on_step = lambda daemon: daemon.links.broker.received or eventually(publish_until_heard)
            daemon.run()
            clock.settle()
    assert daemon.sources.data(("tariff", "buy")).values.tolist() == [0.2] * 30
    assert daemon.planner.plan.estimated == {}
