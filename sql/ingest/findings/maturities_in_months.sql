-- A curve whose maturities are 1, 3, 6, 12, 24, 60 and the like counts months.

select
    'warning',
    'maturities_in_months',
    'curves',
    format(
        '{}: the maturities of {} are {}, and count as years. If they are months, set '
        'derive = {{ maturity = "maturity / 12" }}.',
        min(source_file), curve, array_to_string(list_sort(list(distinct maturity::integer))[:8], ', ')
    )
from inputs.curves
group by curve
having bool_and(maturity in (1, 2) or maturity % 3 = 0)
    and count(distinct maturity) filter (maturity % 12 = 0) >= 2
