"""Rules of instance.toml that contradict each other or the tables."""

import pytest

from ambray.errors import InputError
from ambray.io import instance_folder
from tests.folders import write_folder

MISSION = "[travel]\nspeed_kmh = 36\n[mission]\ntransport_share = 0.5\n"
PRIORITIES = '[[priority]]\nname = "A"\nshare = 0.5\n[[priority]]\nname = "B"\nshare = 0.5\n'


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ('[[hospital]]\nid = "H2"\n', r"\[\[hospital\]\] 1: .*no such hospital"),
        (PRIORITIES + '[[hospital]]\nid = "H"\npriorities = ["A"]\n', 'accepts the priority "B"'),
        (PRIORITIES + '[[hospital]]\nid = "H"\npriorities = ["C"]\n', 'No priority is named "C"'),
        (PRIORITIES + 'first_responders = ["car"]\n', 'No tier can transport priority "A"'),
        (PRIORITIES + 'tiers = ["van", "car"]\nfirst_responders = ["car"]\n', '"car" is a first'),
        ("[response]\ndrive_scale = 1e12\n", "drive_scale"),
        ("[dispatch]\ndivert = true\n", r"Add two \[\[priority\]\]"),
        ("[[shift]]\nhours = 1\nbreak_minutes = 45\n", "does not fit a shift of 1 hour"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(tmp_path, rules, fault):
    folder = write_folder(tmp_path, settings=MISSION + rules, hospitals="id,x,y\nH,0,0\n")
    with pytest.raises(InputError, match=f"instance.toml.*{fault}"):
        instance_folder.load(folder)
