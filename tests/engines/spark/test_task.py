import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from hypothesis import given
from hypothesis import strategies as st

from lpa_spark.algorithms.detect.kernels import merging
from lpa_spark.engines.spark.blocks.detect import mergers
from lpa_spark.engines.spark.blocks.task import BLOCK, Task

NUMBERS = (7, 3)


def test_a_large_block_is_stored_in_slices_that_may_arrive_in_any_order_and_batches():
    random = np.random.default_rng(0)
    block, task = random.integers(2**62, size=200_000), Task(NUMBERS, 1)
    task.store_block(block)
    rows = task.outgoing()
    assert set(rows["block"].to_pylist()) == {3} and set(rows["topic"].to_pylist()) == {BLOCK}
    assert max(map(len, rows["data"].to_pylist())) < 300_000
    shuffled = pa.Table.from_batches(rows.take(random.permutation(len(rows))).to_batches(max_chunksize=2))
    assert np.array_equal(Task(NUMBERS, 1, shuffled).block, block)


@given(st.lists(st.binary(max_size=20), max_size=5), st.lists(st.binary(max_size=20), max_size=5))
def test_messages_that_wait_travel_on_beside_new_ones(earlier, later):
    first = Task(NUMBERS, 0)
    for value in earlier:
        first.send(1, "earlier", value)
    second = Task(NUMBERS, 1, first.outgoing())
    for value in later:
        second.keep("later", value)
    third = Task(NUMBERS, 1, second.outgoing())
    assert third.receive("earlier") == [(0, value) for value in earlier]
    assert third.receive("later") == [(1, value) for value in later]


def test_a_block_without_labels_takes_part_in_mergers():
    terms, task = merging.MergeTerms(merging.BY_LIKELIHOOD), Task(NUMBERS, 0)
    mergers.share_statistics(task, terms)
    sent = task.outgoing()
    task = Task(NUMBERS, 0, sent.filter(pc.equal(sent["block"], NUMBERS[0])))
    mergers.choose_partners(task, terms)
    assert Task(NUMBERS, 0, task.outgoing()).receive_rows("suitors", "label").empty
