"""Operations on spans, against the same on a flag for each sample."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_robustica._cleaning.base.spans import Mark, Spans, merged_marks

LENGTH = 40
ends = st.integers(0, LENGTH)
any_spans = st.lists(st.tuples(ends, ends).map(sorted), max_size=6).map(Spans)
seeded = settings(derandomize=True, deadline=None, max_examples=150)


def flags(spans):
    covered = np.zeros(LENGTH, bool)
    for start, stop in spans:
        covered[start:stop] = True
    return covered


@seeded
@given(any_spans, any_spans)
def test_set_operations(first, second):
    assert (flags(first - second) == flags(first) & ~flags(second)).all()
    assert (flags(first & second) == flags(first) & flags(second)).all()
    assert (first.contain(np.arange(LENGTH)) == flags(first)).all()
    assert first.merged() == Spans.where(flags(first))


@seeded
@given(any_spans)
def test_each_piece_of_a_split_is_all_inside_or_all_outside(others):
    pieces = Spans([(0, LENGTH)]).split(others)
    inside = [set(flags(others)[start:stop]) for start, stop in pieces]
    assert pieces.samples().tolist() == list(range(LENGTH))
    assert all(len(own) == 1 for own in inside)
    assert len(pieces) == 1 + np.count_nonzero(np.diff(flags(others)))


def test_a_boundary_between_two_spans_outlives_a_subtraction():
    assert Spans([(0, 5), (5, 9)]) - [(7, 8)] == ((0, 5), (5, 7), (8, 9))
    assert Spans([(2, 5), (7, 9)]).end_to_end() == ((0, 3), (3, 5))
    assert Spans([(2, 5), (7, 9)]).merged(gap=2) == ((2, 9),)


def test_only_marks_of_one_kind_and_channel_are_joined():
    others = [Mark(2, 6, "pop", ("Cz",)), Mark(2, 6, "stuck")]
    marks = [Mark(4, 8, "pop"), *others, Mark(0, 4, "pop")]
    assert merged_marks(marks) == [Mark(0, 8, "pop"), *others]
