-- Each segment with the years that its triangle spans. An accident over 100 years ago is a fault of its own.

select segment, least(greatest(year(getvariable('valuation_date')) - year(min(accident_date)) + 1, 0), 101) as years
from inputs.claims
group by segment
