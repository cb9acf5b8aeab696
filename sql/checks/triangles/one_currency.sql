-- A segment has one currency.

from one_for_each('inputs.triangles', 'segment', 'currency')
