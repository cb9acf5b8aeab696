-- A position has one side.

from one_for_each('inputs.cashflows', 'position', 'side')
