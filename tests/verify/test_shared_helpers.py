import gc
import weakref

import numpy as np
import oracle

import tailcert
from verify.caching import once_per_object


def test_a_tiered_kernel_gives_the_same_floats_before_and_after_it_is_compiled(monkeypatch):
    buyers = np.random.default_rng(0).uniform(1, 4, 300).round(3)
    tight = tailcert.build_design(tailcert.Problem(6, 1, 4, 0.5, 2))
    found = []
    for plain_steps in (float("inf"), 0):
        monkeypatch.setattr("verify.tiered.PLAIN_STEPS", plain_steps)
        found.append([tailcert.evaluate(design, buyers).welfare.tolist() for design in (tight, oracle.MIXED)])
    assert found[0] == found[1] and len(found[0][0]) > 1


def test_what_is_derived_once_goes_with_its_object():
    class Thing:
        pass

    derive = once_per_object(lambda _: Thing())
    first, second = Thing(), Thing()
    derived = weakref.ref(derive(first))
    assert derive(first) is derived() is not derive(second)
    del first
    gc.collect()
    assert derived() is None
