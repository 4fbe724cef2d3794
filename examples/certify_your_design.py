"""Certify a design of your own: on some buyers, and then on every instance."""

import tailcert

# Four units at the lowest value, then six at a price from 2 to 6.
design = tailcert.design_from_functions(low=1, high=10, risk=0.5, levels=[(4, 1), (6, lambda seed: 2 * 3**seed)])

buyers = tailcert.random_instance(low=1, high=10, buyers=50)  # synthetic
print(tailcert.certify(design, buyers))

worst = tailcert.worst_case(design)
print(worst)

# The witness is an instance that comes close to the worst case.
on_witness = tailcert.certify(design, tailcert.witness_buyers(design, worst))
print(on_witness)
assert 0.999 * float(worst.lower) < on_witness.ratio <= worst.upper

# Anyone can check the proof again, with no solver.
tailcert.write_proof(worst.proof, "worst-case.json")
print(tailcert.check_proof("worst-case.json").reason)
