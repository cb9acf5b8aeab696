-- Refunds of premiums that could never be paid, or whose premium is not known.
with refunds as not materialized (
    select * from inputs.policies where premium_refund > 0
)

select source_file, source_line, 'premium_refund' as column_name, premium_refund::varchar as value,
    '0, as the refund ends when the annuity begins, and deferral_years is 0' as expected
from refunds where annuity > 0 and deferral_years = 0
union all
select source_file, source_line, 'premium', '', 'the premium that the premium_refund rests on, as the life is disabled'
from refunds where premium is null and disabled_since <= getvariable('valuation_date')
