-- A position has one currency.

from one_for_each('inputs.cashflows', 'position', 'currency')
