-- Each segment with the years that its triangle spans, if only its premiums are known.

select segment, greatest(year(getvariable('valuation_date')) - min(origin) + 1, 0) as years
from inputs.earned_premiums
group by segment
