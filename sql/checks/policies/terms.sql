-- Contracts whose columns contradict each other.
with contracts as not materialized (
    select * from inputs.policies
)

select source_file, source_line, 'birth_date' as column_name, birth_date::varchar as value,
    'a day on or before start_date' as expected
from contracts where birth_date > start_date
union all
select source_file, source_line, 'premium_years', premium_years::varchar, 'no more than term_years'
from contracts where premium_years > term_years
union all
select source_file, source_line, 'deferral_years', deferral_years::varchar, 'less than term_years, or no annuity is paid'
from contracts where annuity > 0 and deferral_years >= term_years
union all
select source_file, source_line, 'term_years', '', 'a term, at whose end the maturity_benefit is paid'
from contracts where maturity_benefit > 0 and term_years is null
union all
select source_file, source_line, 'guarantee_years', guarantee_years::varchar, '0, as the contract has no annuity'
from contracts where guarantee_years > 0 and annuity = 0
