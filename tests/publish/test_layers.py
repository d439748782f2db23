import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

from atlas.publish._layers import BELOW_THRESHOLD_COLOUR, LAYERS, scale_for

SPEED = LAYERS["mean_speed"]


def test_mean_speed_is_coloured_from_the_threshold_up():
    scale = scale_for(SPEED, np.linspace(3.0, 8.2, 50), 5.5)
    assert scale.breaks == (5.5, 6.0, 6.5, 7.0, 7.5, 8.0)
    assert scale.labels[:2] == ["< 5.5", "5.5 – 6.0"]
    assert scale.colours.index(BELOW_THRESHOLD_COLOUR) == 0
    assert scale.classify(np.float32([5.49, 5.5, 99, np.nan])).tolist() == [0, 1, 6, 7]


def test_a_calm_region_is_grey_and_other_layers_ignore_the_threshold():
    calm = np.array([2.0, 3.0])
    assert scale_for(SPEED, calm, 5.5).breaks == (5.5,)
    assert BELOW_THRESHOLD_COLOUR not in scale_for(LAYERS["lowest_annual_mean"], calm, 5.5).colours
    assert scale_for(SPEED, np.array([np.nan]), 5.5) is None


@given(
    st.sampled_from(list(LAYERS.values())),
    st.lists(st.floats(0, 1e5, width=32), min_size=1),
    st.floats(0, 30),
)
def test_every_value_lies_in_the_class_that_its_label_names(layer, values, threshold):
    values = np.float32(values)
    scale = scale_for(layer, values, threshold)
    assert len(set(scale.colours)) == len(set(scale.labels)) == len(scale.breaks) + 1 <= 13
    edges = np.float32([-np.inf, *(float(t.replace(",", "")) for t in scale.break_labels), np.inf])
    classes = scale.classify(values)
    assert ((edges[classes] <= values) & (values < edges[classes + 1])).all()


@pytest.mark.parametrize("layer", LAYERS.values(), ids=LAYERS)
def test_lightness_alone_orders_the_colours(layer):
    colours = scale_for(layer, np.linspace(10, 100, 50)).colours
    steps = np.diff(np.array([to_rgb(c) for c in colours]) ** 2.2 @ [0.2126, 0.7152, 0.0722])
    assert (steps > 0).all() or (steps < 0).all()
