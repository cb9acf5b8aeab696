-- Each segment with the years that its triangle spans.

select
    segment,
    greatest(least(max(origin + development - 1), year(getvariable('valuation_date'))) - min(origin) + 1, 0) as years
from inputs.triangles
group by segment
