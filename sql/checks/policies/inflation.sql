-- Indexed annuities without an inflation curve.
select source_file, source_line, 'annuity_indexed' as column_name, 'true' as value,
    'a curve ''' || currency || '_inflation'' on or before the valuation date' as expected
from inputs.policies
where annuity_indexed
    and currency || '_inflation' not in (
        select curve from inputs.curves
        where curve is not null and coalesce(date <= getvariable('valuation_date'), true)
    )
