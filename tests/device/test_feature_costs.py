from hypothesis import given
from hypothesis import strategies as st

from harlab.device import feature_cost
from harlab.features import feature_names

ACC = ["acc_x", "acc_y", "acc_z"]


@given(st.lists(st.sampled_from(feature_names("peng", ACC)), min_size=2, unique=True))
def test_shared_steps_are_paid_once(names):
    cost, parts = feature_cost(names, 128), [feature_cost([name], 128) for name in names]
    nodes = {node: fpo for part in parts for node, fpo in part.breakdown.fpo.items()}
    assert cost.fpo == sum(nodes.values())
    assert dict(cost.breakdown.fpo) == nodes
    assert max(part.ram_bytes for part in parts) <= cost.ram_bytes


def test_intermediates_are_freed_after_their_last_use():
    # The mean, the centred window and the variance; then two earlier results as well.
    assert feature_cost(["acc_x__variance"], 100).ram_bytes == 4 * 102
    three = [f"{channel}__variance" for channel in ACC]
    assert feature_cost(three, 100, bytes_per_number=8).ram_bytes == 8 * 104
