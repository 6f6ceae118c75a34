"""A home in each state that the desk tells apart. DAY is tomorrow."""

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.decisions.releasing import release
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.record.events import SENSOR, Actor
from dasec_pipeline.storage.record.record_file import append
from tests.calculation.days import DAY
from tests.review.versions import published, topology_text

PARTIES = '[[recipients]]\nname = "tso-a"\nzones = ["A"]\n[[recipients]]\nname = "clearing <house>"\nccps = ["Y"]\n'
RULES = 'withhold_on_caution = true\nrelease_at = "15:15"\n'
DOUBT = Fault(file="positions.csv", message="the signs of the net positions look <b>reversed</b>", caution=True)
OPERATOR = Actor("job", "operator", "the coupling confirmed these numbers")


def prepare(home):
    home.create()
    home.topology_file.write_text(topology_text())
    home.recipients_file.write_text(RULES + PARTIES)


def publish(home, **values):
    published(home.path, **values)
    notify(home, DAY, SENSOR)


def set_back(home, kind, *findings):
    append(home, DAY, SENSOR.did(kind, reason="\n".join(map(str, findings)) or "a solver gave up", findings=findings))


def waiting(home):
    first, second = map(stamp, mtu_starts(DAY, 60)[:2])
    gaps = [("prices_complete", "A", first), ("prices_complete", "A", second)]
    gaps += [("net_positions_complete", zone, second) for zone in "BC"]
    faults = (
        Fault(code=code, element=zone, mtu=mtu, message="it is missing", missing=True) for code, zone, mtu in gaps
    )
    set_back(home, "waiting", *faults)


def refused(home):
    set_back(home, "refused", Fault(file="positions.csv", message="the net positions add up to 50 MW"))


def withheld(home):
    publish(home, warnings=[DOUBT])


def released(home):
    withheld(home)
    release(home, DAY, OPERATOR)


def correction_withheld(home):
    publish(home)
    publish(home, export=-900, warnings=[DOUBT])


def correction_refused(home):
    publish(home)
    refused(home)


def unsendable(home):
    home.recipients_file.write_text(PARTIES.replace('["A"]', '["Q"]'))
    publish(home)


def damaged(home):
    publish(home)
    (home.published / str(DAY) / "v1" / "exposures.csv").write_text("edited")


# How each comes about, and its tone, headline and first button at 12:55.
STATES = {
    "nothing": (lambda home: None, "bad", "Not out: no input has come", "Fetch the results"),
    "waiting": (waiting, "bad", "Not out: 3 series are missing", "Fetch the results"),
    "refused": (refused, "bad", "Not out: its input was refused", "Fetch the results"),
    "failed": (lambda home: set_back(home, "failed"), "bad", "Not out: its run failed", "Run the day"),
    "made up": (lambda home: publish(home, made_up=True), "bad", "Not out: v1 is made up", "Open the report"),
    "unsent": (lambda home: published(home.path), "doubt", "Not out yet: v1 is still to be sent", "Run the day"),
    "unsendable": (unsendable, "bad", "Not out: v1 cannot be sent to every party", "Open the report"),
    "withheld": (withheld, "bad", "Not out: v1 is withheld", "Release v1"),
    "released": (released, "doubt", "Out: every party has v1, with cautions", "Open the report"),
    "out": (publish, "good", "Out: every party has v1", "Open the report"),
    "correction withheld": (correction_withheld, "bad", "The correction is not out: v2 is withheld", "Release v2"),
    "correction refused": (correction_refused, "doubt", "Out: every party has v1", "Open the report"),
    "damaged": (damaged, "bad", "Its files are damaged", "Open the report"),
}
