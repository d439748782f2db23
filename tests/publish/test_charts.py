import warnings

import numpy as np
import pytest

from atlas.publish import _charts


def test_users_text_is_drawn_as_it_is():
    title = r"$\broken{$ 5% <b>" + "\n辻堂 \U00013000"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = _charts.new_figure(6, 2, title)
        pictures = [
            _charts.picture_bytes(each) for each in (figure, _charts.new_figure(6, 2, title))
        ]
    assert figure.get_suptitle() in (r"$\broken{$ 5% <b> 辻堂 ?", r"$\broken{$ 5% <b> ?? ?")
    assert pictures[0] == pictures[1]


def test_the_rose_runs_clockwise_from_north():
    axes = _charts.new_figure(3, 3).add_subplot(polar=True)
    _charts.draw_rose(axes, [10, 70, 20, np.nan])
    longest = max(axes.patches, key=lambda bar: bar.get_height())
    centre, tip = axes.transData.transform([(0, 0), (longest.get_center()[0], 70)])
    assert tip[0] > centre[0]
    assert tip[1] == pytest.approx(centre[1])


def test_speed_classes_lose_nothing():
    classes, labels = _charts.speed_classes(np.ones((2, 10)), np.arange(11.0))
    assert (classes[0].tolist(), labels) == ([4, 2, 3, 1], ["0–4", "4–6", "6–9", "≥ 9"])


def test_bars_and_curve_share_one_scale():
    edges = np.array([0, 0.5, *range(1, 31)])
    axes = _charts.new_figure(3, 3).add_subplot()
    _charts.draw_histogram(axes, -100 * np.diff(np.exp(-((edges / 8) ** 2))), edges, 8, 2)
    area = sum(bar.get_width() * bar.get_height() for bar in axes.patches)
    speeds, curve = axes.lines[0].get_data()
    assert (area, np.trapezoid(curve, speeds)) == pytest.approx((100, 100), abs=0.05)
