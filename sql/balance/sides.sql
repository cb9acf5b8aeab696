-- Runs before each statement in this folder. Joining it on `source` gives all three rows, whichever sides are held.
-- Sums in these statements name an order, because a parallel sum of doubles differs from run to run.
create temporary view sides as
select *
from (
    values
        (1, 'asset', 'asset', 1),
        (1, 'asset', 'liability', 0),
        (2, 'liability', 'asset', 0),
        (2, 'liability', 'liability', 1),
        (3, 'surplus', 'asset', 1),
        (3, 'surplus', 'liability', -1)
) as weights (place, side, source, weight);
