"""The triangle's home with two parties, and days whose values vary."""

import json
import shutil

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.storage.outbox.sending import notify
from tests.orchestration.triangle import DAY, dasec, deliver, make_home, publish_quickly

PARTIES = '[[recipients]]\nname = "a"\nzones = ["A"]\n[[recipients]]\nname = "c"\nzones = ["C"]\n'
WITHHOLD = "withhold_on_caution = true\n"


def home_with_parties(path, rules=""):
    home = make_home(path)
    home.recipients_file.write_text(rules + PARTIES)
    return home


def deliver_prices(folder, level, day=DAY):
    rows = [f"{stamp(mtu)},{zone},{level + hour}.25" for hour, mtu in enumerate(mtu_starts(day, 60)) for zone in "ABC"]
    (folder / "prices.csv").write_text("\n".join(["mtu_start,zone,price_eur_per_mwh", *rows]) + "\n")


def publish_and_send(home, export, prices):
    """New net positions with the old prices are a version with a caution."""
    deliver(home.inbox, export=export)
    deliver_prices(home.inbox, prices)
    publication = publish_quickly(home)
    notify(home, DAY)
    return publication


def collect(home):
    """As a courier does, it moves away all that it sees."""
    parcels = sorted(home.outbox.glob("[!.]*/*/v*"), key=lambda path: (path.parts[-3], int(path.name[1:])))
    for parcel in parcels:
        shutil.rmtree(parcel)
    return [f"{parcel.parts[-3]} {parcel.name}" for parcel in parcels]


def history(home, day=DAY):
    return json.loads(dasec(home, "history", day, "--json").stdout)


def status(home, day=DAY):
    [found] = json.loads(dasec(home, "status", day, "--json").stdout)
    return found
