-- The first line whose rate is per a third currency, and whose date has no rate for the reporting currency.

select min(line)
from valued
anti join (from valued where "currency value" = getvariable('currency')) as own
    on valued."date value" is not distinct from own."date value"
where getvariable('quoted_per') <> getvariable('currency')
